// The product never goes by a key's name. These tests do, to catch a mark that was forgotten.
import { expect, test } from "vitest";
import { Findings } from "../../../src/agent/schema/faults.js";
import { marksOf } from "../../../src/agent/schema/marks.js";
import { read } from "../../../src/agent/schema/read.js";
import { isFileOnly, optionsOf, shapeAt } from "../../../src/agent/schema/shape.js";
import { FileSchema } from "../../../src/agent/settings/blocks.js";
import { unpatched } from "../../../src/agent/settings/patched.js";
import { readSentPatch } from "../../../src/agent/settings/request.js";
import { withSent } from "../../../src/agent/settings/apply.js";
import { encode } from "../../../src/agent/compat/stored-settings.js";
import { settle } from "../../../src/agent/settings/document.js";
import { viewOf } from "../../../src/agent/settings/view.js";
import { load } from "./support.js";

function keysIn(around, at = [], isFiles = false) {
  const item = shapeAt(around, 0);
  if (item) return keysIn(item, at, isFiles);
  return optionsOf(around)
    .flatMap(Object.entries)
    .flatMap(([name, shape]) => {
      const fileOnly = marksOf(shape).fileOnly ?? (isFiles || isFileOnly(around, name));
      const key = { name, path: [...at, name].join("."), shape, ...marksOf(shape), fileOnly };
      return [key, ...keysIn(shape, [...at, name], fileOnly)];
    });
}

const KEYS = keysIn(FileSchema);
const lacking = (names: RegExp, isMarked) =>
  KEYS.filter((key) => names.test(key.name) && !isMarked(key)).map(({ path }) => path);

test("what is named like a secret, a file, a command or an address is marked as one", () => {
  expect(
    lacking(/^(key|apiKey|passkey|token|password|\w+Secret|accessCode\d)$/, (key) => key.secret),
  ).toEqual([]);
  expect(
    lacking(/(File|Path|Dir|[cC]ertificate|(private|public)Key|Store)$/, (key) => key.file),
  ).toEqual([]);
  expect(lacking(/(File|Path|Command)$/, (key) => key.fileOnly)).toEqual([]);
  const isHarmless = ({ path, fileOnly }) => fileOnly || path === "strip.address";
  expect(lacking(/^(url|host|address|gateway)$/, (key) => key.address || isHarmless(key))).toEqual(
    [],
  );
});

test("every number of seconds may carry a unit", () => {
  expect(
    lacking(/Seconds$/, ({ shape }) => read(shape, "1 min", [], new Findings()) === 60),
  ).toEqual([]);
});

test("a server may set these keys of the blocks that are partly the file's", () => {
  const partly = KEYS.filter(({ path }) => /^(lwm2m|log|device|firmware|page)\.\w+$/.test(path));
  expect(partly.filter((key) => !key.fileOnly).map(({ name }) => name)).toEqual([
    ...["keepAliveSeconds", "history", "manufacturer", "modelNumber", "serialNumber", "timeZone"],
    ...["latitude", "longitude", "settingsTrialSeconds", "level"],
  ]);
});

test.each([
  [{ controls: { on: false } }],
  [{ display: { $segments: { 1: null } } }],
  [{ display: { night: { $removed: true } } }],
  [{ wind: { source: "holfuy", stationCode: "1", apiKey: { $secret: "name" } } }],
])("a server cannot send the agent's own form %j", (patch) => {
  expect(readSentPatch(JSON.stringify(patch), unpatched(load({}))).faults[0].cause).toBe(
    "unknown key",
  );
});

const SINGLE_VALUES = [
  ...new Map(
    KEYS.map(({ shape }) => shape.wrapped ?? shape)
      .map((shape) => shape.item ?? shape)
      .map((shape) => [`${shape.normalise} ${shape.pipe?.[1]?.requirement}`, shape]),
  ).values(),
];

// With a pattern that backtracks, any of these would outlast the test's time limit many times over.
test.each([";pw", "&key", "a", "/", "@", ":", "=", "?", "1", " ", ".", "%", "\n", "+/"])(
  "300 KB of %j in any key is judged, shown and stored",
  (piece) => {
    const long = piece.repeat(300_000 / piece.length);
    for (const shape of SINGLE_VALUES) {
      for (const start of ["", "http://a/", "mqtt://", "tcp://"])
        read(shape, `${start}${long}\t`, [], new Findings());
    }
    const file = unpatched(load({}));
    const url = `http://a.test/${long.replace(/\s/g, "_")}`;
    const sent = readSentPatch(JSON.stringify({ wind: { source: "cumulus", url } }), file);
    const { value } = withSent(file, sent.value);
    expect(viewOf(value).wind.source).toBe("cumulus");
    expect(
      encode(settle(value), { nameOf: () => "name" }, () => undefined).sections,
    ).toHaveProperty(["agent.settings.patch"]);
  },
);
