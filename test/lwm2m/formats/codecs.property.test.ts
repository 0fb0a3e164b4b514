import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { parseExecuteArguments } from "../../../src/lwm2m/formats/index.js";
import { formatPath, isWithin } from "../../../src/lwm2m/model/path.js";
import { propertyRuns } from "../../support/seeded.js";
import { MULTIPLE, codecFor, entry, refusal } from "./support.js";

const narrow = (value) => (Number.isSafeInteger(Number(value)) ? Number(value) : value);
// Shifted, so that every width of integer comes up.
const int64 = (min, max) =>
  fc.tuple(fc.bigInt({ min, max }), fc.bigInt(0n, 63n)).map(([value, by]) => narrow(value >> by));
const finite = { noNaN: true, noDefaultInfinity: true };
const id = fc.oneof(fc.nat(2), fc.nat(65534));

/** By resource ID. Adding zero avoids -0, which text and JSON write as 0. */
const VALUES = [
  fc.string({ unit: "binary", maxLength: 80 }),
  int64(-(2n ** 63n), 2n ** 63n - 1n),
  int64(0n, 2n ** 64n - 1n),
  fc.oneof(fc.double(finite), fc.float(finite), fc.integer()).map((value) => value + 0),
  fc.boolean(),
  fc.uint8Array({ maxLength: 300, size: "max" }),
  fc.integer({ min: -8.64e12, max: 8.64e12 }).map((seconds) => new Date(seconds * 1000)),
  fc.record({ objectId: fc.nat(65535), instanceId: fc.nat(65535) }),
  fc.string(),
];

const entryOf = (resource) =>
  fc
    .tuple(fc.nat(1), id, fc.option(id), VALUES[resource])
    .map(([object, instance, index, value]) => {
      const tail = index === null || index % 2 ? [resource] : [MULTIPLE + resource, index];
      return entry(formatPath([object, instance, ...tail]), value);
    });
const anyEntry = fc.oneof(...VALUES.map((_, resource) => entryOf(resource)));
const alone = (entries) => entries.map((one) => ({ target: one.path, entries: [one] }));

const tree = (minDepth) =>
  fc
    .tuple(
      fc.uniqueArray(anyEntry, {
        minLength: 1,
        maxLength: 30,
        selector: ({ path }) => path.join(),
      }),
      fc.integer({ min: minDepth, max: 4 }),
    )
    .map(([all, depth]) => {
      const target = all[0].path.slice(0, depth);
      const entries = all.filter(({ path }) => isWithin(path, target));
      return { target, entries: entries.sort((a, b) => (`${a.path},` < `${b.path},` ? -1 : 1)) };
    });

const time = fc.oneof(
  fc.constantFrom(undefined, 0, -60, 1766000000, 1766000000, 1766000000),
  fc.integer({ min: -1e9, max: 4e12 }).map((milliseconds) => milliseconds / 1000),
);
const timedTree = fc.oneof(
  tree(0),
  fc.tuple(tree(0), fc.array(time, { minLength: 1 })).map(([{ target, entries }, times]) => ({
    target,
    entries: entries.map(({ path, value }, index) =>
      entry(formatPath(path), value, times[(index >> 2) % times.length]),
    ),
  })),
);

const edits = fc.array(fc.tuple(fc.nat(), fc.nat(2), fc.uint8Array({ maxLength: 2 })), {
  maxLength: 4,
});

function mutate(payload, changes) {
  const bytes = [...payload];
  for (const [at, removed, inserted] of changes)
    bytes.splice(at % (bytes.length + 1), removed, ...inserted);
  return Uint8Array.from(bytes);
}

describe.each([
  [0, alone(anyEntry)],
  [42, alone(entryOf(5))],
  [60, alone(anyEntry)],
  [11542, tree(1)],
  [110, timedTree],
  [112, timedTree],
  [11543, timedTree],
  [11544, tree(0)],
  [320, tree(0)],
  [322, tree(0)],
])("format %i", (format, content) => {
  it("reads back what it wrote", async () => {
    const codec = await codecFor(format);
    const property = fc.property(content, ({ target, entries }) => {
      const at = formatPath(target);
      expect(codec.decode(at, codec.bytes(at, entries))).toEqual(entries);
    });
    fc.assert(property, propertyRuns());
  });

  it("refuses damaged or arbitrary bytes, or reads content that it can write again", async () => {
    const codec = await codecFor(format);
    const property = fc.property(
      content,
      edits,
      fc.uint8Array(),
      ({ target, entries }, changes, noise) => {
        const at = formatPath(target);
        for (const payload of [mutate(codec.bytes(at, entries), changes), noise]) {
          if ([110, 112, 320, 322].includes(format)) {
            expect(refusal(() => codec.decodePaths(payload))).toMatch(/^(accepted|4\.00|4\.13)/);
          }
          let decoded = [];
          expect(refusal(() => (decoded = codec.decode(at, payload)))).toMatch(
            /^(accepted|4\.00|4\.13)/,
          );
          const values = decoded.filter(({ value }) => value !== undefined);
          expect(values.filter(({ path }) => !isWithin(path, target))).toEqual([]);
          if (values.length > 0) expect(codec.bytes(at, values)).toBeInstanceOf(Uint8Array);
        }
      },
    );
    fc.assert(property, propertyRuns(600));
  });
});

it("reads or refuses any Execute arguments", () => {
  const property = fc.property(edits, (changes) => {
    const payload = mutate(Buffer.from("0,1='text',2=''"), changes);
    expect(refusal(() => parseExecuteArguments(payload))).toMatch(/^(accepted|4\.00)/);
  });
  fc.assert(property, propertyRuns());
});
