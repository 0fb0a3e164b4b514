import { expect, it } from "vitest";
import { codecFor, entry, refusal } from "./support.js";

const json = await codecFor(11543);

it("writes times against a base time", () => {
  expect(json.encode("/9/0", [entry("/9/0/1", 1, -5), entry("/9/0/4", true, -30)])).toBe(
    '{"bn":"/9/0/","bt":-5,"e":[{"n":"1","v":1},{"n":"4","t":-25,"bv":true}]}',
  );
});

it.each([
  ["/9/0", '{"e":[{"n":"1","v":5}]}', [entry("/9/0/1", 5)]],
  ["/9/0", '{"e":[{"n":"/9/0/1","v":5}]}', [entry("/9/0/1", 5)]],
  ["/9/0/1", '{"e":[{"v":5}]}', [entry("/9/0/1", 5)]],
  ["/9", '{"e":[{"n":"9/0/1","v":5}],"bn":"/"}', [entry("/9/0/1", 5)]],
  ["/9", '{"bn":"/9/4/","e":[]}', [entry("/9/4")]],
  ["/9", '{"e":[]}', []],
])("reads at %s the content %s", (target, payload, entries) => {
  expect(json.decode(target, payload)).toEqual(entries);
});

it.each([
  ["", "value expected"],
  ["[]", "expected a map"],
  ["{}", 'records in "e"'],
  ['{"e":[{"n":"1"}]}', "/9/0/1: expected a value"],
  ['{"e":[{"n":"4","v":1}]}', '/9/0/4: the type is boolean, so the value belongs in "bv"'],
  ['{"e":[{"n":"5","sv":"*"}]}', "/9/0/5: invalid base64"],
  ['{"bn":"/8/0/","e":[{"n":"1","v":1}]}', "/8/0/1: outside the target"],
  ['{"e":[{"n":"1","v":1},{"n":"1","v":1}]}', "/9/0/1: given twice"],
])("refuses %j", (payload, cause) => {
  expect(refusal(() => json.decode("/9/0", payload))).toMatch(new RegExp(`^4.00 .*${cause}`));
});
