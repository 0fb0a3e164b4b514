import { expect, test } from "vitest";
import { withSent } from "../../../src/agent/settings/apply.js";
import { unpatched } from "../../../src/agent/settings/patched.js";
import { readSentPatch } from "../../../src/agent/settings/request.js";
import { viewOf } from "../../../src/agent/settings/view.js";
import { starterDisplay } from "../../../src/agent/unit/display/defaults.js";
import { Draft } from "../../../src/cli/commands/setup/draft.js";
import { load, save } from "./support.js";

const OWN = { segments: [{ windMin: 12, windMax: 39, colour: "#00ff00" }] };

const send = (before, display) =>
  withSent(before, readSentPatch(JSON.stringify({ display }), before).value);
const windsOf = ({ display }) => display.segments.map(({ windMin, windMax }) => [windMin, windMax]);

test.each([
  ["m/s", [6.2, 20.1]],
  ["km/h", [22, 72]],
  ["mph", [14, 45]],
])("thresholds keep their meaning in %s, by a patch and by setup", (unit, winds) => {
  const before = unpatched(load({ display: OWN }));
  const writtenBack = { ...viewOf(before).display, unit };
  for (const patch of [{ unit }, writtenBack, { unit, segments: null }]) {
    expect(windsOf(send(before, patch).value.config)).toEqual([winds]);
  }
  const draft = new Draft(save({ display: OWN }));
  draft.change([["display.unit", unit]]);
  expect(windsOf(draft.config())).toEqual([winds]);
});

test("thresholds that are sent with the unit are taken as they are, and return with it", () => {
  const segments = [{ windMin: 5, windMax: 10, colour: "#00ff00" }];
  const changed = send(unpatched(load({ display: OWN })), { unit: "m/s", segments }).value;
  expect(windsOf(changed.config)).toEqual([[5, 10]]);
  expect(windsOf(send(changed, { unit: null }).value.config)).toEqual([[9.7, 19.4]]);
});

test("the default bands have forces, and other thresholds between forces are refused", () => {
  const starter = unpatched(load({ display: starterDisplay() }));
  const inForces = windsOf(load({ display: { unit: "bft" } }).config);
  expect(windsOf(send(starter, { unit: "bft" }).value.config)).toEqual(inForces);

  const cause = "the thresholds of segment 1 cannot be given in bft";
  expect(send(unpatched(load({ display: OWN })), { unit: "bft" }).faults[0].cause).toContain(cause);
  expect(() => new Draft(save({ display: OWN })).change([["display.unit", "bft"]])).toThrow(cause);
});
