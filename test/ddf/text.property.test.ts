import fc from "fast-check";
import { expect, test } from "vitest";
import { emitDefinition } from "../../src/ddf/emit-definition.js";
import { DdfError } from "../../src/ddf/index.js";
import { parseDdf } from "../../src/ddf/parse.js";
import { planModules } from "../../src/ddf/plan.js";
import { propertyRuns } from "../support/seeded.js";
import { ddf, evaluate, item, object } from "./support.js";

const awkward = ["*/", "*", "/", '"', "\\", "`", "${", "\n", "\u2028", "\u202e", "@internal", "<"];
const text = fc.string({
  unit: fc.oneof(fc.constantFrom(...awkward, "]]>", "&amp;"), fc.string({ unit: "binary" })),
  maxLength: 8,
});
const escapeXml = (raw: string) => raw.replace(/[^ -~]|[<>&]/gu, (c) => `&#${c.codePointAt(0)};`);

test("text from a DDF stays text", () => {
  fc.assert(
    fc.property(text, text, (rawName, prose) => {
      const name = `${rawName}.`.replace(/\s+/g, " ").trim();
      const [Name, Description] = [escapeXml(name), escapeXml(prose)];
      const fields = { Name, Description, Units: Name, RangeEnumeration: Description };
      const xml = ddf(object({ Name, Description1: Description }, [item(0, fields)]));
      const [module] = planModules(parseDdf("a.xml", xml));
      const source = emitDefinition(module);

      expect(module.fileName).toMatch(/^[a-z][a-z\d-]*$/);
      expect(source.match(/^ +\*\/$/gm)).toHaveLength(2);
      expect(source).not.toMatch(/^ +\* .*(\*\/|@)|[\u2028\u202e]/m);
      const exports = evaluate(source);
      expect(Object.keys(exports)).toEqual([module.exportName]);
      expect(exports[module.exportName].name).toBe(name);
      expect(Object.values(exports[module.exportName].resources)).toMatchObject([
        { name, units: name },
      ]);
    }),
    propertyRuns(150),
  );
});

test("a damaged DDF is read or refused with a DdfError", () => {
  const good = ddf(object());
  const patch = fc.oneof(text, fc.constantFrom("<![CDATA[]]>", "<a/>", "<!--", "<?", "<toString>"));
  fc.assert(
    fc.property(fc.nat(good.length), fc.nat(20), patch, (at, cut, inserted) => {
      try {
        const damaged = good.slice(0, at) + inserted + good.slice(at + cut);
        expect(planModules(parseDdf("a.xml", damaged)).map(emitDefinition)).toHaveLength(1);
      } catch (error) {
        expect(error).toBeInstanceOf(DdfError);
      }
    }),
    propertyRuns(1000),
  );
});
