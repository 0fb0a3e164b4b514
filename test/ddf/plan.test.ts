import { expect, test } from "vitest";
import { parseDdf } from "../../src/ddf/parse.js";
import { planModules } from "../../src/ddf/plan.js";
import { ddf, item, object } from "./support.js";

const plan = (...objects: string[]) => planModules(parseDdf("a.xml", ddf(...objects)));
const names = (...objects: string[]) =>
  plan(...objects).map(({ exportName, fileName }) => `${exportName} ${fileName}`);

test.each([
  ["LWM2M  Server URI", "lwm2mServerUri"],
  ["On/Off", "onOff"],
  ["First LED", "firstLed"],
  ["SignalSNR", "signalSnr"],
  ["SMSCounter", "smsCounter"],
  ["Secret Key(s)", "secretKeys"],
  ["IPv6 APNs", "ipv6Apns"],
  ["3GPP mode", "resource3gppMode"],
  ["Výška hladiny", "vyskaHladiny"],
  ["水位", "resource9"],
  ["constructor", "constructor_9"],
  ["__proto__", "proto"],
  ["Then", "then_9"],
])("the resource %s has the key %s", (Name, key) => {
  expect(plan(object({}, [item(9, { Name })]))[0].resources[0].key).toBe(key);
});

test("a repeated resource name gains its ID", () => {
  const [{ resources }] = plan(object({}, [item(0), item(2), item(3, { Name: "Level 2" })]));
  expect(resources.map(({ key }) => key)).toEqual(["level", "level_2", "level2"]);
});

test.each([
  ["LwM2M Access Control", "AccessControl access-control"],
  ["LwM2M", "Lwm2m lwm2m"],
  ["CoAP Config", "CoapConfig coap-config"],
  ["3-Phase Meter", "Object3PhaseMeter object-3-phase-meter"],
  ["Buffer", "BufferObject buffer-object"],
  ["index", "IndexObject index-object"],
  ["class", "Class class"],
  ["../..", "Object30000 object-30000"],
])("the object %s becomes %s", (Name, expected) => {
  expect(names(object({ Name }))).toEqual([expected]);
});

test("namesakes and versions stay apart, in whichever order they come", () => {
  const objects = [
    object({ Name: "Gauge", ObjectID: 1, ObjectVersion: "1.10" }),
    object({ Name: "Gauge", ObjectID: 1, ObjectURN: "urn:oma:lwm2m:oma:1:1.9" }),
    object({ Name: "Gauge3", ObjectID: 2 }),
    object({ Name: "gauge", ObjectID: 3 }),
  ];
  const expected = ["Gauge gauge", "GaugeV1_9 gauge-v1-9", "Gauge3 gauge3", "Gauge33 gauge-3-3"];
  expect(names(...objects)).toEqual(expected);
  expect(names(...objects.toReversed(), ...objects)).toEqual(expected);
});

function boundsOf(fields: Record<string, string>) {
  const { range, length } = plan(object({}, [item(0, fields)]))[0].resources[0];
  return { range, length };
}

test.each([
  ["Integer", "-140..-44", { range: { min: -140, max: -44 } }],
  ["Integer", "0-100", { range: { min: 0, max: 100 } }],
  ["Unsigned Integer", "1...15", { range: { min: 1, max: 15 } }],
  ["Float", "0.000001..1.0", { range: { min: 0.000001, max: 1 } }],
  ["String", "0..255", { length: { min: 0, max: 255 } }],
  ["Opaque", "1-64 Bytes", { length: { min: 1, max: 64 } }],
])("%s %s is enforced", (Type, RangeEnumeration, expected) => {
  expect(boundsOf({ Type, RangeEnumeration })).toEqual(expected);
});

test.each([
  ["Integer", "8 bit"],
  ["Integer", "16-bit"],
  ["Integer", "255"],
  ["Integer", "0..3, 99"],
  ["Integer", "1..2 bytes"],
  ["Integer", "-30..-120"],
  ["Integer", "0..9223372036854775807"],
  ["Integer", "0.5..2"],
  ["Float", "0; 3.8..20.5"],
  ["String", "32 bytes"],
  ["Opaque", "16-32-48 bytes"],
  ["Boolean", "0..65535"],
])("%s %s is left as prose", (Type, RangeEnumeration) => {
  expect(boundsOf({ Type, RangeEnumeration })).toEqual({});
});

test("a range is dropped when the description lists a value outside it", () => {
  expect(boundsOf({ RangeEnumeration: "0..1", Description: "0: dry\n255: unknown" })).toEqual({});
});
