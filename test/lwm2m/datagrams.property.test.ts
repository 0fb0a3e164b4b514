import fc from "fast-check";
import { expect, test } from "vitest";
import { encodeMessage } from "../support/coap-messages.js";
import { propertyRuns } from "../support/seeded.js";
import { hex, LWM2M_JSON, registered, senml, SENML_CBOR, TLV } from "./rig.js";
import { initialRow } from "./sample.js";

const lwm2mJson = '{"bn":"/33000/0/","e":[{"n":"1","v":5},{"n":"0","sv":"a"}]}';
const senmlCbor = `81 a2 00 6a ${Buffer.from("/33000/0/1").toString("hex")} 02 05`;

const REQUESTS = [
  { code: "GET", path: "/33000/0", accept: SENML_CBOR },
  { code: "GET", path: "/33000/0/9", accept: 40 },
  { code: "GET", path: "/33000/0/3", observe: 0 },
  { code: "GET", path: "/33000", block2: { number: 1, more: false, size: 16 } },
  { code: "PUT", path: "/33000/0/10", contentFormat: 0, payload: "42" },
  { code: "PUT", path: "/33000/0/3", contentFormat: 60, payload: hex("fa 40490fdb") },
  { code: "PUT", path: "/33000/0/3?pmin=1&gt=4.5" },
  {
    code: "PUT",
    path: "/33000/0/0",
    block1: { number: 0, more: true, size: 16 },
    payload: "x".repeat(16),
  },
  { code: "PUT", path: "/33000/0", contentFormat: TLV, payload: hex("c1 00 61 83 09 41 02 07") },
  { code: "POST", path: "/33000/0", contentFormat: LWM2M_JSON, payload: lwm2mJson },
  { code: "POST", path: "/33000/0", contentFormat: SENML_CBOR, payload: hex(senmlCbor) },
  { code: "POST", path: "/33000", contentFormat: TLV, payload: hex("03 04 c1 00 61") },
  { code: "POST", path: "/33000/0/13", payload: "0='a',1" },
  { code: "DELETE", path: "/33000/7" },
  { code: "FETCH", observe: 0, ...senml(["/33000/0/1", "/1/0"]) },
  { code: "iPATCH", ...senml({ "/33000/0/4": false, "/33000/0/9/1": 1, "/1/0/2": 3 }) },
].map((fields) => encodeMessage({ ...fields, id: 1, token: "f" }));

const mutated = fc
  .tuple(
    fc.constantFrom(...REQUESTS),
    fc.array(fc.tuple(fc.nat(), fc.nat(2), fc.uint8Array({ maxLength: 2 })), {
      minLength: 1,
      maxLength: 3,
    }),
  )
  .map(([request, edits]) => {
    const bytes = [...request];
    for (const [at, removed, added] of edits) bytes.splice(at % request.length, removed, ...added);
    return Buffer.from(bytes);
  });

/** Each datagram meets the same client. Only a request that it accepts may change anything. */
async function fuzz(datagrams, runs) {
  const { server, clock, client, object, storage, events } = await registered();
  server.recording = false;
  const state = async () => ({
    values: await client.readAll("/"),
    writes: storage.writes,
    executed: object.executed.length,
  });
  const codes = new Set();
  await fc.assert(
    fc.asyncProperty(datagrams, async (datagram) => {
      object.rows.clear();
      object.rows.set(0, initialRow());
      object.implementation.instancesChanged();
      await clock.advance();
      const before = await state();
      events.request.length = 0;
      server.send(datagram);
      await clock.advance(1000);
      const outcomes = events.request.map(({ code }) => code);
      for (const code of outcomes) codes.add(code);
      expect(events.fault).toEqual([]);
      if (!outcomes.some((code) => /2\.0[124]/.test(code))) expect(await state()).toEqual(before);
      expect(client.status).toBe("registered");
    }),
    propertyRuns(runs),
  );
  expect((await server.read("/33000/0/11")).code).toMatch(/2\.05|4\.04/);
  return codes;
}

test("arbitrary datagrams never throw or change anything", async () => {
  const header = fc.tuple(fc.integer({ min: 0x40, max: 0x78 }), fc.nat(7));
  const noise = fc.uint8Array({ maxLength: 64 });
  const plausible = fc.tuple(header, noise).map(([head, rest]) => Buffer.from([...head, ...rest]));
  const codes = await fuzz(fc.oneof(noise, plausible), 600);
  expect([...codes].filter((code) => !code.startsWith("4"))).toEqual([]);
});

test("mutated requests never throw, and change nothing unless they are accepted", async () => {
  const codes = await fuzz(mutated, 1500);
  expect([...codes]).toEqual(expect.arrayContaining(["2.04", "2.05", "4.00", "4.04"]));
  expect(codes).not.toContain("5.00");
});
