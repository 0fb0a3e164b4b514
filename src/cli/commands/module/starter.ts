// What `module new` writes: a module that keeps the strongest wind, as an object of its own.

/** In OMA's range for private objects, clear of windstrip's own. */
const OBJECT_ID = 27000;
export const DDF_FILE = `${OBJECT_ID}.xml`;
export const DEFINITIONS_FOLDER = "objects";

const MODULE = `// @ts-check
// A module for windstrip. It keeps the strongest wind, and sends each new record to the server.
// All that it needs comes through its context, so it runs without node_modules.
import { StrongestWind } from "./${DEFINITIONS_FOLDER}/strongest-wind.js";

// Its keys in the configuration. A server may set those that are marked "remote".
const config = /** @type {const} */ ({
  sendFromKnots: { type: "number", min: 0, max: 100, default: 20, remote: "live" },
});

/** @type {import("windstrip/module").Module<typeof config>} */
export default {
  config,
  start(context) {
    const strongest = () => Number(context.state.get("knots") ?? 0);

    /** @param {number} knots */
    async function keep(knots) {
      await context.state.set("knots", knots);
      object.changed();
    }

    const object = context.addObject(StrongestWind, {
      read: { speed: strongest },
      execute: { reset: () => keep(0) },
    });

    context.onWind(async (wind) => {
      if (wind?.nature !== "measured" || wind.knots <= strongest()) return;
      await keep(wind.knots);
      if (wind.knots >= context.settings.sendFromKnots) {
        context.send({ "/${OBJECT_ID}/0/0": wind.knots });
      }
    });
  },
};
`;

const testOf = (name: string): string => `// @ts-check
import assert from "node:assert/strict";
import { test } from "node:test";
import { testModule } from "windstrip/testing";
import module from "./${name}.mjs";

test("it keeps the strongest wind across a restart, until a server resets it", async (t) => {
  const unit = await testModule(module);
  t.after(() => unit.stop());

  await unit.giveWind({ knots: 18 });
  await unit.giveWind({ knots: 12 });
  await unit.restart();
  assert.equal(await unit.read("/${OBJECT_ID}/0/0"), 18);

  await unit.execute("/${OBJECT_ID}/0/1");
  assert.equal(await unit.read("/${OBJECT_ID}/0/0"), 0);
});

test("it sends the records that are strong enough", async (t) => {
  const unit = await testModule(module, { settings: { sendFromKnots: 25 } });
  t.after(() => unit.stop());

  await unit.giveWind({ knots: 22 });
  await unit.giveWind({ knots: 30 });
  await unit.advanceSeconds(3600);
  assert.deepEqual(
    unit.sent.map(({ value }) => value),
    [30],
  );
});
`;

const DDF = `<?xml version="1.0" encoding="UTF-8"?>
<LWM2M xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:noNamespaceSchemaLocation="http://www.openmobilealliance.org/tech/profiles/LWM2M.xsd">
  <Object ObjectType="MODefinition">
    <Name>Strongest Wind</Name>
    <Description1>The strongest wind that the unit has measured. Each module on a unit needs an object ID of its own.</Description1>
    <ObjectID>${OBJECT_ID}</ObjectID>
    <ObjectURN>urn:oma:lwm2m:x:${OBJECT_ID}</ObjectURN>
    <LWM2MVersion>1.0</LWM2MVersion>
    <ObjectVersion>1.0</ObjectVersion>
    <MultipleInstances>Single</MultipleInstances>
    <Mandatory>Optional</Mandatory>
    <Resources>
      <Item ID="0">
        <Name>Speed</Name>
        <Operations>R</Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Mandatory</Mandatory>
        <Type>Float</Type>
        <RangeEnumeration></RangeEnumeration>
        <Units>kn</Units>
        <Description>The highest speed since the last Reset.</Description>
      </Item>
      <Item ID="1">
        <Name>Reset</Name>
        <Operations>E</Operations>
        <MultipleInstances>Single</MultipleInstances>
        <Mandatory>Mandatory</Mandatory>
        <Type></Type>
        <RangeEnumeration></RangeEnumeration>
        <Units></Units>
        <Description>Sets Speed to 0.</Description>
      </Item>
    </Resources>
    <Description2></Description2>
  </Object>
</LWM2M>
`;

/** Their texts, by name. The package's type makes Node read the definition as an ES module. */
export function starterFiles(name: string): Record<string, string> {
  const manifest = {
    private: true,
    type: "module",
    main: `${name}.mjs`,
    scripts: {
      test: "node --test",
      generate: `windstrip generate --js --out ${DEFINITIONS_FOLDER} ${DDF_FILE}`,
    },
  };
  return {
    [`${name}.mjs`]: MODULE,
    [`${name}.test.mjs`]: testOf(name),
    [DDF_FILE]: DDF,
    "package.json": `${JSON.stringify(manifest, undefined, 2)}\n`,
  };
}
