import fc from "fast-check";
import { expect, test } from "vitest";
import { dispatch } from "../../src/cli/program.js";
import { plainRunFlags, RUN_OPTIONS } from "../../src/cli/run-options.js";
import { propertyRuns } from "../support/seeded.js";

test("plain flags are read as commander reads them, repeated ones too", async () => {
  const flag = fc.constantFrom(...RUN_OPTIONS.map(([name]) => name));
  const value = fc.string().filter((text) => !text.startsWith("-"));
  await fc.assert(
    fc.asyncProperty(fc.array(fc.tuple(flag, value)), async (pairs) => {
      const words = ["run", ...pairs.flat()];
      const parsed = [];
      await dispatch(["node", "windstrip", ...words], async (flags) => void parsed.push(flags));
      expect([plainRunFlags(words)]).toEqual(parsed);
    }),
    propertyRuns(100),
  );
});

test.each([
  "status",
  "run --help",
  "run --page",
  "run --page=80",
  "run --pages 80",
  "run --page 80 stray",
  "run --endpoint --page",
  "run -- --page 80",
])("%s is left to commander", (line) => {
  expect(plainRunFlags(line.split(" "))).toBeUndefined();
});
