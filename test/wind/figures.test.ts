import { describe, expect, it } from "vitest";
import { offsetsOf } from "../../src/host/index.js";
import { textOf, valueAt } from "../../src/wind/figures/json.js";
import { degreesOf, isNoValue, knotsOf, requiredKnots } from "../../src/wind/figures/reading.js";
import { timestampMsOf } from "../../src/wind/figures/time.js";
import { speedUnitOf } from "../../src/wind/index.js";
import { about } from "./rig.js";

describe("a time", () => {
  const instant = Date.UTC(2026, 5, 1, 12, 5);
  const prague = { offsetMsAt: offsetsOf("Europe/Prague"), nowMs: instant + 60_000 };

  it.each([
    1780315500,
    "1780315500",
    1780315500000,
    1780315500000000,
    "2026-06-01T12:05:00.000Z",
    "2026-06-01T14:05:00+02:00",
    "2026-06-01 07:05-0500",
    "2026-06-01 14:05:00 +02",
    "2026-06-01 12:05:00 UTC",
    "20260601T120500Z",
    "Mon, 01 Jun 2026 12:05:00 GMT",
    "Mon Jun 01 2026 14:05:00 GMT+0200 (Central European Summer Time)",
    "Mon Jun  1 12:05:00 +0000 2026",
  ])("that names its zone needs no other: %s", (value) => {
    expect([timestampMsOf(value), timestampMsOf(value, prague)]).toEqual([instant, instant]);
  });

  it.each([
    "2026-06-01 14:05:00",
    "2026-06-01T14:05",
    "2026/06/01 14:05:00",
    "2026,6,1,14,5,0",
    "20260601140500",
    202606011405,
    "2026-6-1 14:5:0",
    "1.6.2026 14:05",
    "1. 6. 2026, 14:05:00",
    "01/06/2026 14:05",
    "06/01/26 2:05:00 PM",
    "14:05:00 01-06-2026",
    "June 1st, 2026 at 2:05 p.m.",
    "01-Jun-2026 14:05 CEST",
  ])("without a zone is read in the one given: %s", (value) => {
    expect([timestampMsOf(value), timestampMsOf(value, prague)]).toEqual([undefined, instant]);
  });

  it.each([0, 1])("is the right one of two when the clocks go back, at %i:30 UTC", (hour) => {
    const nowMs = Date.UTC(2026, 9, 25, hour, 30);
    expect(timestampMsOf("2026-10-25 02:30", { ...prague, nowMs })).toBe(nowMs);
  });

  it.each(["14:05", "2026-06-01", "2026-02-30 12:00", "2026-06-01 25:00", "now", "", null, {}])(
    "is not %j",
    (value) => expect(timestampMsOf(value, prague)).toBeUndefined(),
  );
});

describe("a figure", () => {
  it.each([
    ["18,4", 18.4],
    [" +18.4 ", 18.4],
    ["21 mph", 18.2],
    ["20.71mph", 18],
    ["33,3 km/h", 18],
    ["9.26\u00a0m/s", 18],
    ["18&nbsp;Knots", 18],
    ["30.4 ft/s", 18],
    ["18 n&#339;uds", 18],
    ["33 km&#x2F;t", 17.8],
    ["5 Beaufort", 18.2],
    ["F5", 18.2],
    ["Bft 5", 18.2],
  ])("%j is %d kn, where knots are expected", (value, knots) => {
    expect(knotsOf(value, "kn")).toEqual(about(knots));
  });

  it.each([
    ["13 Bft", /no possible wind speed/],
    ["4 furlongs", /in "furlongs", which is no known unit/],
    ["12 m/h", /no known unit/],
    ["12PASSWORD=secret", /in "PASSWORD", which/],
    ["255 mph", /mark for no data/],
    ["410.4 km/h", /mark for no data/],
    ["1.234,5", /no known unit/],
    ["10-15 kn", /no known unit/],
    ["--", /not a number/],
    ["-9999", /no possible wind speed/],
  ])("%j is no speed", (value, reason) => {
    expect(() => requiredKnots("it", value, "kn")).toThrow(reason);
  });

  it.each([
    ["280°", 280],
    ["280,5 deg", 280.5],
    ["wsw", 247.5],
    ["-1.5708 rad", about(270)],
    ["70%", undefined],
    ["South-West", 225],
    ["250 Grad", 250],
    ["250&deg;", 250],
    [-1, undefined],
    ["-99.9", undefined],
    [-90, 270],
  ])("%j is the direction %s", (value, degrees) => expect(degreesOf(value)).toEqual(degrees));

  it("in Beaufort lies within its force", () => {
    const lowest = [0, 1, 4, 7, 11, 17, 22, 28, 34, 41, 48, 56, 64];
    const forces = lowest.map((_, force) =>
      lowest.findLastIndex((knots) => knots <= knotsOf(force, "Bft")),
    );
    expect(forces).toEqual([...lowest.keys()]);
  });

  it.each([
    null,
    "",
    "--",
    "--.- mph",
    "—",
    "   N/A",
    "n.d.",
    "None",
    "nan",
    "-9999",
    -999,
    "-99,9",
  ])("%j is a mark for no value", (value) => expect(isNoValue(value)).toBe(true));

  it.each([0, "0.0", "-0.0", "9.9", "99", "-5", "NNE"])("%j is no such mark", (value) =>
    expect(isNoValue(value)).toBe(false),
  );

  it.each(
    Object.entries({
      kn: "knots,Knot,kt,KTS.,Knoten,uzlů,nudos,nœuds,nodi,nós,knopen,knop,węzłów,solmua,узлов,κόμβοι,節",
      "km/h":
        "kmh,KPH,km / h,km h-1,kilometres per hour,km/hod,km/t,km/u,km/Std.,км/ч,χλμ/ώρα,公里/小时,กม./ชม.,kilómetros por hora",
      "m/s":
        "mps,ms,m s⁻¹,meter_per_second,metres/second,m/sek,m/seg,м/с,米/秒,Meter pro Sekunde,㎧",
      mph: "MPH,mi/h,miles per hour,miles/hour,Meilen/h,millas por hora",
    }),
  )("has the unit %s in many spellings", (unit, spellings) => {
    expect(new Set(spellings.split(",").map(speedUnitOf))).toEqual(new Set([unit]));
  });
});

it("chooses an array's entry by a field, as text or number", () => {
  const list = [{ id: "3", v: 1 }, null, { id: "0x03", v: 2 }, { id: 7, v: 3 }];
  const found = ["id=3", "id=0x03", "id=7", "id=8"].map((step) => valueAt(list, `/${step}/v`));
  expect(found).toEqual([1, 2, 3, undefined]);
});

it("reads text in UTF-16 and in a Windows code page", () => {
  const text = '{"a":"280°"}';
  const wide = () => Buffer.from(`\ufeff${text}`, "utf16le");
  const forms = [wide(), wide().swap16(), Buffer.from(text, "latin1"), Buffer.from(text)];
  expect(forms.map(textOf)).toEqual(Array(4).fill(text));
});
