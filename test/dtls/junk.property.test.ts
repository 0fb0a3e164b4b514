import fc from "fast-check";
import { expect, test } from "vitest";
import { propertyRuns } from "../support/seeded.js";
import { VirtualClock } from "../support/virtual-clock.js";
import { makeClient, needsDtlsModule, psk, record } from "./support.js";

needsDtlsModule();

const bytes = fc.uint8Array({ maxLength: 120, size: "max" });
const handshakeMessage = fc
  .tuple(fc.constantFrom(0, 2, 3, 11, 12, 14, 20), fc.nat(3), bytes)
  .map(([type, sequence, body]) =>
    Buffer.of(type, 0, 0, body.length, 0, sequence, 0, 0, 0, 0, 0, body.length, ...body),
  );
const anyRecord = fc
  .tuple(fc.integer({ min: 20, max: 25 }), fc.nat(2), fc.nat(), fc.oneof(bytes, handshakeMessage))
  .map((parts) => record(...parts));
const datagram = fc
  .array(fc.oneof(anyRecord, anyRecord, bytes), { maxLength: 4 })
  .map((parts) => Buffer.concat(parts));

test("no datagrams make a handshake succeed, hang or trap", async () => {
  const property = fc.asyncProperty(fc.array(datagram), async (datagrams) => {
    const clock = new VirtualClock();
    const { wire, heard, refusal } = makeClient(undefined, psk(), { clock });
    const outcome = refusal();
    await clock.advance();
    for (const junk of datagrams) wire.listener.receive(junk);
    await clock.advance(31_000);
    const error = await outcome;
    expect(error.name).toBe("DtlsError");
    expect(error.code).not.toBe("internal");
    expect([heard, clock.pendingTimers]).toEqual([[], 0]);
  });
  await fc.assert(property, propertyRuns());
});
