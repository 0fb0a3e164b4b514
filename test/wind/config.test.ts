import { expect, it } from "vitest";
import { faultsOf, load, save } from "../agent/config/support.js";

const windOf = (wind) => load({ wind }).config.wind;

it.each([
  ["tempest", undefined, "udp://0.0.0.0:50222"],
  ["tempest", "127.0.0.1", "udp://127.0.0.1:50222"],
  ["ecowitt", 8081, "tcp://0.0.0.0:8081"],
  ["ecowitt", "127.0.0.1:8081", "tcp://127.0.0.1:8081"],
  ["ecowitt", "http://[::1]:8081/data/report/", "tcp://[::1]:8081"],
  ["vantage", "logger.example", "tcp://logger.example:22222"],
  ["vantage", "tcp://logger.example:4001", "tcp://logger.example:4001"],
  ["vantage", "/dev/ttyUSB0", "/dev/ttyUSB0"],
])("takes the %s address %j as %s", (source, address, standard) => {
  expect(windOf({ source, address }).address).toBe(standard);
});

it("takes units as people write them", () => {
  const speed = { pointer: "/a", unit: "Knots" };
  const direction = { pointer: "/b", unit: "degrees" };
  expect(windOf({ source: "http", url: "http://a", unit: "kph", speed, direction })).toMatchObject({
    unit: "km/h",
    speed: { unit: "kn" },
    direction: { unit: "deg" },
  });
});

it("takes a place as maps write it", () => {
  const wind = windOf({ source: "open-meteo", latitude: "48.8712N", longitude: "16,6 W" });
  expect(wind).toMatchObject({ latitude: 48.8712, longitude: -16.6 });
});

it("gives a fallback its own timing and secrets", () => {
  save("from-file\n", "key");
  const fallback = { source: "holfuy", stationCode: 9001, apiKeyFile: "key" };
  expect(windOf({ source: "tempest", fallback }).fallback).toEqual({
    source: "holfuy",
    stationCode: "9001",
    apiKey: "from-file",
    pollIntervalSeconds: 120,
    ageLimitSeconds: 1260,
  });
});

const mqtt = { source: "mqtt", url: "mqtt://a", topic: "a" };

it.each([
  [{ source: "ecowitt" }, "wind.host: this key is missing"],
  [{ source: "ecowitt", host: "a", address: 8081 }, "wind.host: address is given too"],
  [{ source: "ecowitt", address: "a:99999" }, "wind.address: expected an address and port"],
  [{ source: "vantage", address: "udp://a:1" }, "wind.address: expected tcp://"],
  [{ source: "holfuy" }, "wind.stationCode: this key is missing"],
  [{ ...mqtt, topic: "a/#/b" }, "wind.topic: expected an MQTT topic"],
  [{ ...mqtt, url: "http://a" }, "wind.url: expected an mqtt://"],
  [{ ...mqtt, timestamp: { pointer: "/t", timeZone: "Mars" } }, '"Mars" is not a time zone'],
  [{ ...mqtt, fallback: { source: "push" } }, "wind.fallback.source: expected one of"],
  [{ ...mqtt, fallback: { latitude: 1 } }, "wind.fallback.source: this key is missing"],
  [{ ...mqtt, fallback: {} }, "wind.fallback.source: this key is missing"],
  [{ ...mqtt, fallback: { ...mqtt, fallback: mqtt } }, "wind.fallback.fallback: unknown key"],
])("names the fault in %j", (wind, fault) => {
  expect(faultsOf({ wind })).toEqual([expect.stringContaining(fault)]);
});
