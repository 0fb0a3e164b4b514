import { expect, test } from "vitest";
import { editor } from "./compile.js";

const WRITE = "write: { validate() {}, commit: (next) => dim(next.dimmer) },";
const good = `
import { Client, implement, type Values, type WriteHandlers } from "windstrip/lwm2m";
import { LightControl } from "windstrip/objects";

declare function dim(percent: number): void;
declare function lamp(id: number): { on: boolean; dimmer: number; colour?: string };
declare const annotated: WriteHandlers<Values<typeof LightControl>>;
type LightControl = typeof LightControl;

export const light = implement(LightControl, {
  instances: () => [0, 1],
  read: { onOff: (id) => lamp(id).on, dimmer: (id) => lamp(id).dimmer, colour: (id) => lamp(id).colour },
  ${WRITE}
  attributes: { pmax: 600, resources: { dimmer: { st: 5 } } },
});
const security = { mode: "psk", identity: "pier", key: new Uint8Array(16) } as const;
new Client({ servers: [{ uri: "coaps://localhost", security: security }] }).add(light);
`;

const { errors, hover, hoverAt } = editor({
  good,
  writers: good.replace(
    WRITE,
    "write: { dimmer: (percent, { instanceId }) => dim(percent + instanceId) },",
  ),
  annotated: good.replace(WRITE, "write: annotated,"),
  absent: good.replace("dim(next.dimmer)", "next.colour.length"),
  reader: good.replace("colour: (id) => lamp(id).colour", 'color: () => "red"'),
  writer: good.replace(WRITE, "write: { dimer: dim },"),
  mistyped: good.replace(WRITE, "write: { onOff: dim },"),
  empty: good.replace(WRITE, "write: {},"),
  bare: good.replace(WRITE, "write: dim,"),
  attribute: good.replace("{ dimmer: { st", "{ dimer: { st"),
});

const SLOW = { timeout: 300_000 };

test.each(["good", "writers", "annotated"])("the %s program has no error", SLOW, (name) => {
  expect(errors(name)).toEqual([]);
});

test.each([
  ["absent", "'next.colour' is possibly 'undefined'"],
  ["reader", "there is no readable resource named color"],
  ["writer", "there is no writable resource or phase named dimer"],
  ["mistyped", "'boolean' is not assignable to type 'number'"],
  ["empty", "write needs commit, stage or a writer"],
  ["bare", "write needs commit, stage or a writer"],
  ["attribute", "Did you mean to write 'dimmer'"],
])("the mistake %j is named", SLOW, (name, words) => {
  expect(errors(name)).toContainEqual(expect.stringContaining(words));
  expect(errors(name).join()).not.toContain("'never'");
});

test.each([
  ["good", "dimmer: (id)", "Range: 0..100"],
  ["good", "dimmer) }", "Range: 0..100"],
  ["writers", "dimmer: (percent", "Range: 0..100"],
  ["good", "validate", "before anything is committed"],
  ["good", "read:", "A reader for each resource"],
  ["good", "pmax", "The most time"],
  ["good", "security: security", "key"],
])("in %s, hovering over %j explains it", SLOW, (name, words, text) => {
  expect(hover(name, words).text).toContain(text);
});

test("no type is too long to read", SLOW, () => {
  expect(hover("good", "light =").type).toBe("const light: Implementation<LightControlDefinition>");
  const lengths = [...good.matchAll(/\w+/g)].map(
    ({ index }) => hoverAt("good", index).type.replace(/\s+/g, " ").length,
  );
  expect(Math.max(...lengths)).toBeLessThan(700);
});
