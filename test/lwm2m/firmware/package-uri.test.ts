// A pattern that backtracks would need minutes for these texts, and so run into the test's time-out.
import { expect, it } from "vitest";
import { redact, trimUri } from "../../../src/lwm2m/firmware/pull/package-uri.js";

const LONG = 1_000_000;

it("trims a URI of any length", () => {
  const inner = `a${" \0".repeat(LONG)}b`;
  expect(trimUri(`\n${inner}\0 `)).toBe(inner);
  expect(trimUri(" \0".repeat(LONG))).toBe("");
  expect(trimUri(`a${" ".repeat(LONG)}`)).toBe("a");
});

it("redacts a bad URI of any length", () => {
  expect(redact(`host${"?".repeat(LONG)}`)).toBe("host");
  expect(redact(`user:${"?".repeat(LONG)}@host`)).toBe("");
});
