import { expect, it } from "vitest";
import { faultsOf, load } from "./support.js";

it.each([
  ["48.8712N", "16,65 E", 48.8712, 16.65],
  ["S 33,9°", "18.4W", -33.9, -18.4],
  ["48.5 North", "2.25 west", 48.5, -2.25],
  [`48°52'30"N`, -0.5, 48.875, -0.5],
])("takes the place %s, %s", (latitude, longitude, ...degrees) => {
  const { device } = load({ device: { latitude, longitude } }).config;
  expect([device.latitude, device.longitude]).toEqual(degrees);
});

it("takes seconds with a unit, in the file and in a flag", () => {
  const flags = { server: "coap://server.test", lifetime: "60min" };
  const { device, lwm2m } = load({ device: { settingsTrialSeconds: "5 min" } }, { flags }).config;
  expect([device.settingsTrialSeconds, lwm2m.servers[0].lifetimeSeconds]).toEqual([300, 3600]);
});

it("takes the words of shops and datasheets", () => {
  const { strip, device, display } = load({
    strip: { driver: "WS2812B", gpio: "GPIO10 (MOSI)", reversed: "yes" },
    device: { settingsTrialSeconds: "1h30m" },
    display: { states: { error: { colour: "255 0 0" } } },
  }).config;
  expect(strip).toMatchObject({ driver: "neopixel", gpio: 10, reversed: true });
  expect([device.settingsTrialSeconds, display.states.error.colour]).toEqual([5400, "#ff0000"]);
});

it.each([
  ['{ "device": { "latitude": 54,43 } }', "decimal comma"],
  ['{ "strip": { "brightness": 30% } }', "followed by a unit"],
  [{ device: { latitude: "16.6E", longitude: 48 } }, "another side than N or S"],
  [{ device: { latitude: "48.87, 2.35", longitude: 2.35 } }, "a pair of numbers"],
  [{ device: { latitude: "-33S", longitude: 18 } }, "both a sign and a side"],
])("names what is wrong with %j", (content, cause) => {
  expect(faultsOf(content)).toEqual([expect.stringContaining(cause)]);
});
