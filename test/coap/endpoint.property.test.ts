import fc from "fast-check";
import { expect, it } from "vitest";
import { DEFAULT_PARAMETERS, Endpoint } from "../../src/coap/index.js";
import { propertyRuns, seededRandom } from "../support/seeded.js";
import { VirtualClock } from "../support/virtual-clock.js";
import { block, lockstep, outcome, packet, pattern } from "./peer.js";

const echo = async ({ body }) => ({ code: "2.05", payload: await body.collect(10_000) });
const maybe = (arbitrary) => fc.option(arbitrary, { nil: undefined });
const blocks = maybe(fc.tuple(fc.nat(2), fc.boolean()).map(([n, more]) => block(n, more, 16)));
const valid = fc
  .record({
    type: fc.constantFrom("CON", "CON", "CON", "NON", "ACK", "RST"),
    code: fc.constantFrom("GET", "PUT", "PUT", "FETCH", "2.05"),
    id: fc.nat(20),
    token: fc.uint8Array({ maxLength: 8 }),
    path: fc.constantFrom("a", "5/0/0"),
    Block1: blocks,
    Block2: blocks,
    payload: fc.constantFrom("", pattern(16), pattern(16), pattern(40)),
  })
  .map(packet);
const mutated = fc.tuple(valid, fc.nat(), fc.nat(255), fc.boolean()).map(([bytes, at, to, cut]) => {
  bytes[at % bytes.length] = to;
  return cut ? bytes.subarray(0, to % bytes.length) : bytes;
});
const arbitrary = fc.uint8Array({ maxLength: 40 });
const headed = arbitrary.map((rest) => Uint8Array.of(0x40, 1, 0, 1, ...rest));

it.each([
  ["arbitrary", fc.oneof(arbitrary, headed)],
  ["mutated", mutated],
  ["well-formed but senseless", valid],
])("survives %s datagrams, and is left idle and working", async (_, datagram) => {
  const property = fc.asyncProperty(fc.array(datagram, { size: "medium" }), async (datagrams) => {
    const { endpoint, clock, errors, take, ask } = lockstep(echo, { blockSize: 16 });
    for (const each of datagrams) {
      endpoint.receive(each);
      if (each.length % 3 > 0) await clock.advance(each.length * 10);
    }
    await clock.advance(600_000);
    take();
    expect([errors, clock.pendingTimers]).toEqual([[], 0]);
    for (const path of ["x", "y"]) {
      const first = { code: "PUT", path, Block1: block(0, true, 16), payload: pattern(16) };
      expect((await ask(first)).code).toBe("2.31");
    }
  });
  await fc.assert(property, propertyRuns());
});

it("carries a body there and back once, through loss, duplication and reordering", async () => {
  const size = fc.constantFrom(64, 256, 1024);
  const run = async (seed, length, sizeA, sizeB) => {
    const [clock, random] = [new VirtualClock(), seededRandom(seed)];
    let handled = 0;
    const end = (other, blockSize) =>
      new Endpoint({
        send(datagram) {
          for (const chance of [0.8, 0.3]) {
            if (random() < chance) clock.after(random() * 3000, () => other().receive(datagram));
          }
        },
        clock,
        random,
        parameters: { ...DEFAULT_PARAMETERS, blockSize },
        maxOpenTransfers: 1,
        handler: (request) => (handled++, echo(request)),
      });
    const a = end(() => b, sizeA);
    const b = end(() => a, sizeB);
    const payload = pattern(length);
    const result = outcome(a.request({ method: "POST", path: ["echo"], payload }));
    await clock.advance(10_000_000);
    const response = await result;
    if (response === "TIMEOUT") timeouts++;
    else expect([Buffer.from(response.payload), handled]).toEqual([payload, 1]);
    expect(clock.pendingTimers).toBe(0);
  };
  let timeouts = 0;
  const runs = propertyRuns(100);
  await fc.assert(fc.asyncProperty(fc.nat(), fc.nat(2500), size, size, run), runs);
  expect(timeouts).toBeLessThan(runs.numRuns / 4);
});
