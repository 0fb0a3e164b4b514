import { expect, it } from "vitest";
import { adoptGateway } from "../../src/agent/compat/legacy/adopt-gateway.js";
import { legacyText, load } from "../agent/config/support.js";
import { virtualAgent } from "../support/virtual-agent.js";

it.each([
  ['"windMin": 0', '"windMin": 5', "leaves it dark"],
  [/"ifWindLess"([^]*?"windMax"): 11/, '"ifWindBetween"$1: null', "shows its error state"],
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

it("keeps the type of a station code from uuApp, and tells how its display differs", async () => {
  // Nothing listens there.
  const service = { gateway: "127.0.0.1:1", uuAppName: "app", awid: "1" };
  const codes = { stationCode: "PIER", accessCode1: "a", accessCode2: "b" };
  const rig = await virtualAgent({
    wind: { source: "uuapp", app: service, oidc: service, ...codes },
  });
  const deliver = (windSurfGuru) =>
    rig.until(adoptGateway(JSON.stringify({ windSurfGuru }), rig.agent.unit, rig.agent.client));

  await deliver({ weatherStationCode: 42 });
  await deliver({ state: { error: { color: "#ff0000", action: "Solid" } } });
  expect(rig.logged(/uuApp, at windSurfGuru.state.error.action: this is solid/)).toHaveLength(1);
  await rig.powerCut();
  expect(rig.agent.unit.config.wind).toMatchObject({ stationCode: "42", numericStationCode: true });
  await deliver({ weatherStationCode: "42" });
  expect(rig.agent.unit.config.wind).toMatchObject({
    stationCode: "42",
    numericStationCode: false,
  });
});
