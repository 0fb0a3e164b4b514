// A pattern that backtracks would need minutes for the long texts, and so run into the test's time-out.
import { expect, it } from "vitest";
import { Rest, roster, waveSizes } from "../../src/fleet/index.js";

const LONG = 1_000_000;

async function named(pattern, endpoints) {
  const leshan = {
    registrations: async () => [],
    credentials: async () => new Map(endpoints.map((endpoint) => [endpoint, undefined])),
  };
  return (await roster(leshan, [pattern], () => {})).map(({ unit }) => unit.endpoint);
}

it.each([
  ["*", ["a.b", "a🌬b", "pier", "pier-1", "pier-11"]],
  ["pier**", ["pier", "pier-1", "pier-11"]],
  ["pier-?", ["pier-1"]],
  ["*1", ["pier-1", "pier-11"]],
  ["p*1*1", ["pier-11"]],
  ["a?b", ["a.b", "a🌬b"]],
  ["a.*", ["a.b"]],
])("%s names its units", async (pattern, expected) => {
  const found = await named(pattern, ["a.b", "a🌬b", "pier", "pier-1", "pier-11"]);
  expect(found.sort()).toEqual(expected);
});

it("matches many wildcards against a long name", async () => {
  expect(await named("*a*a*a*b", ["a".repeat(6000), "aaab"])).toEqual(["aaab"]);
});

it("reads long flags", () => {
  expect(() => waveSizes(`1${" ".repeat(LONG)}x`, 1)).toThrow("--waves takes");
  const address = `http://127.0.0.1${"/".repeat(LONG)}x`;
  expect(new Rest(new URL(`${address}//`)).address).toBe(address);
});
