import { existsSync, mkdirSync, readFileSync } from "node:fs";
import path from "node:path";
import { describe, expect, test } from "vitest";
import { DdfError, generateModules } from "../../src/ddf/index.js";
import { ddf, evaluate, item, object, scratch } from "./support.js";

const good = ddf(object());
const read = (file: string) => readFileSync(file, "utf8");

test("writes one plain module for each object of a file, and no index", async () => {
  const { outDir, put } = scratch();
  const level = item(7, { Name: "Water Level", RangeEnumeration: "0..500", Units: "cm" });
  const file = put("a.xml", ddf(object({}, [level]), object({ Name: "Buoy", ObjectID: 30001 })));
  const { written, kept } = await generateModules({ files: [file], outDir });
  expect(written).toEqual([path.join(outDir, "tide-gauge.ts"), path.join(outDir, "buoy.ts")]);
  expect(kept).toEqual([]);
  expect(read(written[0])).toContain("Resource 7, Water Level. Units: cm. Range: 0..500.");
  const common = { multiple: false, mandatory: false };
  const waterLevel = { id: 7, name: "Water Level", operations: "RW", type: "integer", ...common };
  expect(evaluate(read(written[0]))).toEqual({
    TideGauge: {
      ...{ id: 30000, name: "Tide Gauge", version: "1.0", ...common },
      resources: { waterLevel: { ...waterLevel, range: { min: 0, max: 500 }, units: "cm" } },
    },
  });
});

describe("files as people save them", () => {
  const text = ddf(object({ Name: "Marée" }));
  const declared = (encoding: string) => `<?xml version="1.0" encoding="${encoding}"?>\n${text}`;
  const utf16 = (source: string) => Buffer.from(source, "utf16le");
  test.each([
    ["UTF-8 with a byte-order mark", `\ufeff${declared("UTF-8")}`],
    ["CRLF", declared("utf-8").replaceAll("\n", "\r\n")],
    ["UTF-16LE", utf16(`\ufeff${declared("UTF-16")}`)],
    ["UTF-16BE", utf16(`\ufeff${declared("UTF-16")}`).swap16()],
    ["UTF-16 without a mark", utf16(declared("UTF-16"))],
    ["UTF-8 that calls itself UTF-16", declared("utf-16")],
    ["ISO-8859-1", Buffer.from(declared("ISO-8859-1"), "latin1")],
    ["windows-1250", Buffer.from(declared("windows-1250"), "latin1")],
    ["character references", text.replace("ée", "&#233;&#x65;")],
    ["CDATA and comments", text.replace("ée", "<![CDATA[é]]><!-- <!DOCTYPE &x; -->e")],
    ["a default namespace", text.replace("<LWM2M>", '<LWM2M xmlns="urn:example">')],
  ])("%s", async (_, content) => {
    const { outDir, put } = scratch();
    const { written } = await generateModules({ files: [put("a.xml", content)], outDir });
    expect(evaluate(read(written[0])).Maree.name).toBe("Marée");
  });
});

describe("a bad file gets its place and cause, and nothing is written", () => {
  const withItems = (...items: string[]) => ddf(object({ ObjectID: 1 }, items));
  const badType = withItems(item(0, { Type: "Double" }));
  test.each(
    [
      ["", ":1:1: the file is empty"],
      ["{}", ":1:1: not well-formed XML"],
      ["<html></html>", ':1:1: not a DDF: the root is "html"'],
      ["<LWM2M/>", ":1:1: <LWM2M> has no <Object>"],
      [
        good.replace("</Name>", "</name>"),
        ":3:19: not well-formed XML: Expected closing tag 'Name'",
      ],
      [good.split("</Item>")[0], ":13:23: not well-formed XML: the file ends inside <Item>"],
      [good.replace("Tide", "&nbsp;"), ':3:9: unknown entity "&nbsp;"'],
      [good.replace("Tide", "R & D"), ":3:11: not well-formed XML"],
      [
        `<!DOCTYPE LWM2M [<!ENTITY a "b">]>${good}`,
        ":1:1: DOCTYPE and entity declarations are not",
      ],
      [`<?xml version="1.0" encoding="runes"?>${good}`, ':1:1: unknown encoding "runes"'],
      [Buffer.from(good.replace("Tide", "Marée"), "latin1"), ":3:12: not valid utf-8"],
      [ddf(object({ ObjectID: undefined })), ":2:1: <Object> has no <ObjectID>"],
      [ddf(object({ ObjectID: 65535 })), ':4:3: <ObjectID> is "65535"; expected a whole number'],
      [ddf(object({ ObjectVersion: "v2" })), ':7:3: <ObjectVersion> is "v2"'],
      [ddf(object({ Name: " " })), ":3:3: <Name> is empty"],
      [badType, ':13:3: <Type> is "Double"; expected one of String, Integer'],
      [badType.replaceAll("\n", "\r\n"), ':13:3: <Type> is "Double"'],
      [`<?xml version="1.0"?>\n<!-- é\n-->\n${badType}`, ':16:3: <Type> is "Double"'],
      [withItems(item(0, { Type: "\u009b2J" })), ':13:3: <Type> is "\\u{9b}2J"'],
      [withItems(item(0, { Operations: "RE" })), ':10:3: <Operations> is "RE"'],
      [withItems(item(0, { Type: undefined })), ":8:1: <Item> has no <Type>"],
      [withItems(item("1.5")), ':8:1: the ID of an <Item> is "1.5"'],
      [withItems(item(0), item(0)), ":15:1: resource ID 0 is already used on line 8"],
      [withItems("<item/>"), ':8:1: <Resources> holds "item"; expected <Item>'],
      [ddf(object({}, [item(1)])), ":2:1: object 30000, version 1.0, is defined differently at"],
      [`${"<a>".repeat(5000)}${"</a>".repeat(5000)}`, ": not usable XML"],
      [good.padEnd(4 * 1024 * 1024 + 1), ": larger than the limit of 4 MiB"],
    ].map(([content, message]) => ({ content, message })),
  )("$message", async ({ content, message }) => {
    const { outDir, put } = scratch();
    const bad = put("bad.xml", content);
    const error = await generateModules({ files: [put("good.xml", good), bad], outDir }).catch(
      (thrown) => thrown,
    );
    expect(error).toBeInstanceOf(DdfError);
    expect(error.message).toContain(bad + message);
    expect(existsSync(outDir)).toBe(false);
  });

  test("a missing file, a folder, and a file in the place of the output folder", async () => {
    const { dir, outDir, put } = scratch();
    const file = put("a.xml", good);
    await expect(generateModules({ files: [`${file}x`], outDir })).rejects.toThrow("no such file");
    await expect(generateModules({ files: [dir], outDir })).rejects.toThrow("this is a folder");
    await expect(generateModules({ files: [file], outDir: file })).rejects.toThrow(
      "cannot be written",
    );
  });
});

test("replaces its own module, but never one that a person wrote", async () => {
  const { outDir, put } = scratch();
  mkdirSync(outDir);
  await generateModules({ files: [put("a.xml", good)], outDir });
  const files = [put("a.xml", ddf(object({ ObjectVersion: "1.1" })))];
  const [module] = (await generateModules({ files, outDir })).written;
  expect(evaluate(read(module)).TideGauge.version).toBe("1.1");

  put("out/tide-gauge.ts", "// mine");
  await expect(generateModules({ files, outDir })).rejects.toThrow("is not generated");
  expect(read(module)).toBe("// mine");
});
