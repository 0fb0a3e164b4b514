import { writeFileSync } from "node:fs";
import { expect, it } from "vitest";
import { unitsInFile } from "../../src/cli/commands/fleet/sheet-file.js";
import { readSheet } from "../../src/fleet/index.js";
import { tree } from "../host/support.js";

function unitsOf(content: string | Buffer, encoding?: string) {
  const file = `${tree({})}/units.csv`;
  writeFileSync(file, content);
  return unitsInFile(file, encoding).map(({ endpoint, identity, settings }) => ({
    endpoint,
    identity,
    ...Object.fromEntries(settings),
  }));
}

const PLAIN = 'endpoint,identity,wind.latitude\npier,,54.431\n"Klub, Brno",k-1,49.2\n';
const UNITS = [
  { endpoint: "pier", "wind.latitude": "54.431" },
  { endpoint: "Klub, Brno", identity: "k-1", "wind.latitude": "49.2" },
];

it.each([
  ["plain", PLAIN],
  ["with a byte-order mark and CRLF", `\ufeff${PLAIN.replaceAll("\n", "\r\n")}`],
  ["with a Mac's line ends", PLAIN.replaceAll("\n", "\r")],
  [
    "as Unicode text",
    Buffer.from(
      "\ufeffendpoint\tidentity\twind.latitude\r\npier\t\t54.431\r\nKlub, Brno\tk-1\t49.2",
      "utf16le",
    ),
  ],
  [
    "in German",
    "Endpoint;PSK Identity;Wind.Latitude\r\npier;;54,431\r\nKlub, Brno;k-1;49,2\r\n;;\r\n",
  ],
  [
    "with Excel's hint",
    "sep=;\nendpoint;identity;wind.latitude\npier;;54.431\nKlub, Brno;k-1;49.2",
  ],
  ["headed by the file's keys", PLAIN.replace(/.*identity/, "lwm2m.endpoint,lwm2m.psk.identity")],
  ["under a title", `Our units,,\n,,\n${PLAIN}\n\n`],
  [
    "with spaces and empty columns",
    ',Name , identity, wind.latitude,\n, pier ,, 54.431,\n, "Klub, Brno",k-1,49.2,,',
  ],
])("reads a sheet %s", (_, content) => {
  expect(unitsOf(content)).toEqual(UNITS);
});

it("reads a bare list of names, and keeps their zeros", () => {
  expect(unitsOf('007\r\n"pier"\r\n')).toEqual([{ endpoint: "007" }, { endpoint: "pier" }]);
});

it.each(["3.600", "3,600", "3\u00a0600"])(
  "reads %s as thousands only in a whole number",
  (cell) => {
    expect(unitsOf(`endpoint;lwm2m.lifetimeSeconds;wind.longitude\npier;${cell};3,600`)).toEqual([
      { endpoint: "pier", "lwm2m.lifetimeSeconds": "3600", "wind.longitude": "3.600" },
    ]);
  },
);

it("takes the endpoint before a name, and lists the columns that it does not use", () => {
  expect(readSheet("Name,Endpoint,Phone\nSurf club,pier,123")).toMatchObject({
    units: [{ endpoint: "pier" }],
    unused: ["Name", "Phone"],
  });
});

it("asks for the code page only where a name depends on it", () => {
  const czech = Buffer.from("endpoint\nP\xf8\xedstav\n", "latin1");
  expect(() => unitsOf(czech)).toThrow(/line 2 has accents .* --encoding/);
  expect(unitsOf(czech, "windows-1250")).toEqual([{ endpoint: "Přístav" }]);
  expect(unitsOf(Buffer.from("endpoint,note\npier,P\xf8\xedstav\n", "latin1"))).toHaveLength(1);
});

it.each([
  ["pier,16\nclub,60", 'no column has the heading "endpoint"'],
  ["endpoint,strip.pixels\n,16", "line 2: the endpoint is empty"],
  ["endpoint,wind.latitude\npier,54,4", "line 2: there are more cells than headings"],
  ["endpoint\n4.90154E+14", "line 2: the spreadsheet has rounded"],
  ["endpoint,strip.pixels,strip.pixels\npier,1,2", "two columns"],
  ['endpoint\n"pier\nclub', "not valid CSV"],
  ["endpoint,strip.pixels\npier,16\nTotal,16", 'line 3: "Total" is no unit'],
  ["endpoint;strip.pixels\npier;1.000", "can be read in two ways"],
  ['{\n"wind": {}\n}', "it is JSON"],
  ["endpoint\n", "names no unit"],
  ["PK\x03\x04", "workbook"],
])("refuses %j", (content, cause) => {
  expect(() => unitsOf(content)).toThrow(cause);
});
