import { expect, it } from "vitest";
import { legacyText, load } from "../agent/config/support.js";

it.each([
  ['"ifWindLess"', '"ifWindBelow"', "knows no such condition"],
  ['"ifWindLess"', '"IfWindGreater"', "knows no such condition"],
  ['"action": "solid"', '"action": "Solid"', "uun-windsurfguru blinks"],
  ['"neopixel"', '"NeoPixel"', "takes it for a virtual strip"],
  ["0.25", "null", "stays lit"],
  ["0.25", "0", "0 is taken as 0.05"],
  ['"heartbeat": 45', '"heartbeat": 0', "0 is taken as 1"],
])("warns of a legacy file in which %s becomes %s", (before, after, cause) => {
  const { warnings } = load(legacyText.replace(before, after));
  expect(warnings).toMatchObject([{ cause: expect.stringContaining(cause) }]);
});

it("moves an interval of 0 to the limit", () => {
  expect(load(legacyText.replace("0.25", "0")).config.display.states.error.interval).toBe(0.05);
});

it("knows uuIdentity, and notes a station code that is a number", () => {
  const text = legacyText
    .replace('"accessCode1"', '"uuIdentity": "1-2-3", $&')
    .replace('"PIER"', 42);
  const { config, warnings } = load(text);
  expect(config.wind).toMatchObject({ stationCode: "42", numericStationCode: true });
  expect(warnings).toEqual([]);
});
