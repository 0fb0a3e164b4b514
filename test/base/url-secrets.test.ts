import { expect, test } from "vitest";
import { maskedUrl, secretsInUrl } from "../../src/base/index.js";

const KEY = "3f9a0c71d2e84b56";

test.each([
  ["https://me:pw@a.test/", "https://me:***@a.test/"],
  ["https://me:p@w@a.test/", "https://me:***@a.test/"],
  ["https://short@a.test/", "https://***@a.test/"],
  ["https://short:@a.test/", "https://***:@a.test/"],
  [`https://${KEY}:x@a.test/`, "https://***:***@a.test/"],
  ["mqtt://me:pw@a.test:1883", "mqtt://me:***@a.test:1883"],
  [`https://a.test/forecast/${KEY}/54,10`, "https://a.test/forecast/***/54,10"],
  [`https://a.test/${KEY}.json`, "https://a.test/***"],
  ["https://a.test/bot123456:ABC-DEF/get", "https://a.test/***/get"],
  ["https://a.test/AbCdEfGhIjKlMnOp/now", "https://a.test/***/now"],
  ["https://a.test/api-key/abc/now", "https://a.test/api-key/***/now"],
  ["https://a.test/key=abc/now", "https://a.test/key=***/now"],
  ["https://a.test/now;jsessionid=abc", "https://a.test/now;jsessionid=***"],
  ["https://a.test/?s=7&API_KEY=abc&m=JSON", "https://a.test/?s=7&API_KEY=***&m=JSON"],
  ["https://a.test/?s=7;pw=a;b", "https://a.test/?s=7;pw=***"],
  ["https://a.test/?%6Bey=abc", "https://a.test/?%6Bey=***"],
  [`https://a.test/?k=${KEY}`, "https://a.test/?k=***"],
  ["https://a.test/?k=ab%2Bcd%2Fefghij%3D", "https://a.test/?k=***"],
  [`https://a.test/?${KEY}==`, "https://a.test/?***"],
  ["https://a.test/#access_token=abc", "https://a.test/#access_token=***"],
])("masks %s", (url, masked) => {
  expect([maskedUrl(url), maskedUrl(masked)]).toEqual([masked, masked]);
  expect(secretsInUrl(url)).not.toEqual([]);
});

test.each([
  "http://station.test:8080/weewx/realtimegauges.txt",
  "http://192.168.100.120/v1/current_conditions?station=7&key=",
  "tcp://0.0.0.0:8081",
  "/dev/serial/by-id/usb-FTDI_A1B2C3D4-if00-port0",
])("leaves %s alone", (text) => {
  expect([maskedUrl(text), secretsInUrl(text)]).toEqual([text, []]);
});

test("gives a secret as it is written and as it is meant", () => {
  expect(secretsInUrl("http://a.test/?key=a%20b")).toEqual(["a%20b", "a b"]);
});
