import { expect, it } from "vitest";
import { hostCheck } from "../../../src/agent/modules/page/hosts.js";

const allowedHosts = ["wind.club.example", "[2001:db8::7]"];
const onLoopback = hostCheck({ host: "127.0.0.1", allowedHosts }, "Pier.lan");
const onNetwork = hostCheck({ host: "0.0.0.0", allowedHosts }, "Pier.lan");

it.each([
  ["localhost:8080", true, true],
  ["127.0.0.1", true, true],
  ["[::1]:8080", true, true],
  ["Wind.Club.Example.:443", true, true],
  ["[2001:db8::7]:80", true, true],
  ["192.0.2.7:8080", false, true],
  ["[2001:db8::8]", false, true],
  ["pier", false, true],
  ["pier.local:8080", false, true],
  ["PIER.lan", false, true],
  ["other.example", false, false],
  ["127.0.0.1.other.example", false, false],
  ["pier.other.example", false, false],
  ["other.example@localhost", false, false],
  ["localhost:http", false, false],
  ["", false, false],
  [undefined, false, false],
])("Host %s passes on loopback: %s, and on a network: %s", (header, loopback, network) => {
  expect([onLoopback(header), onNetwork(header)]).toEqual([loopback, network]);
});
