import fc from "fast-check";
import { expect, it } from "vitest";
import { checkDisplay, checkDisplayText } from "../../../src/agent/unit/display/resolve.js";
import { checkGateway } from "../../../src/agent/compat/legacy/gateway.js";
import { ConfigError } from "../../../src/agent/schema/faults.js";
import { renderConfig } from "../../../src/agent/settings/file/render.js";
import { parse } from "jsonc-parser";
import { propertyRuns } from "../../support/seeded.js";
import { legacyText, legacyWith, load, save } from "./support.js";

const junk = fc.oneof(fc.jsonValue({ maxDepth: 2 }), fc.integer({ min: -1, max: 20 }));

function placesIn(value, path = []) {
  if (typeof value !== "object" || value === null) return [];
  return Object.keys(value).flatMap((key) => [
    [...path, key],
    ...placesIn(value[key], [...path, key]),
  ]);
}

/** `original` with one value replaced. */
function mutated(original) {
  return fc.tuple(fc.constantFrom(...placesIn(original)), junk).map(([path, value]) => {
    const copy = structuredClone(original);
    path.slice(0, -1).reduce((parent, key) => parent[key], copy)[path.at(-1)] = value;
    return copy;
  });
}

const { display, wind } = load(legacyText).config;

it("refuses a changed display with a reason, or gives one that round-trips", () => {
  const property = fc.property(mutated(display), (value) => {
    const result = checkDisplay(value, 10);
    if (result.ok) expect(checkDisplayText(JSON.stringify(result.value), 10)).toStrictEqual(result);
    else expect(result.faults).not.toEqual([]);
  });
  fc.assert(property, propertyRuns());
});

it("answers any gateway block", () => {
  const property = fc.property(mutated(JSON.parse(legacyText).gateway), (block) => {
    const result = checkGateway(JSON.stringify(block) ?? "", 10, { display, tuning: wind });
    expect(result.ok || result.faults.length > 0).toBe(true);
  });
  fc.assert(property, propertyRuns());
});

it("refuses a changed file with its line, or converts it to one that means the same", () => {
  const ours = parse(renderConfig({ from: save(legacyText) }).text);
  const lwm2m = { servers: [{ uri: "coaps://a", psk: { identity: "a", key: "00" } }] };
  const mixed = JSON.parse(
    legacyWith({ lwm2m, strip: {}, wind: { app: {} }, display: { states: {} } }),
  );
  const property = fc.property(fc.oneof(mutated(ours), mutated(mixed)), (content) => {
    let config;
    try {
      config = load(content).config;
    } catch (error) {
      expect(error).toBeInstanceOf(ConfigError);
      expect(error.faults[0].line).toBeGreaterThan(0);
      return;
    }
    expect(load(renderConfig({ from: save(content) }).text).config).toStrictEqual(config);
  });
  fc.assert(property, propertyRuns(600));
});
