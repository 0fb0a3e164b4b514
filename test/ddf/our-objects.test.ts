import { spawnSync } from "node:child_process";
import { appendFileSync, cpSync, existsSync, readFileSync } from "node:fs";
import path from "node:path";
import { expect, test } from "vitest";
import * as objects from "../../generated/index.js";
import { readObjects, type DdfObject } from "../../src/ddf/parse.js";
import { haveRegistry, registry, root, scratch, xmlFilesIn } from "./support.js";

const generate = (...args: string[]) =>
  spawnSync(process.execPath, ["--import", "tsx", "scripts/generate.ts", ...args], {
    cwd: root,
    encoding: "utf8",
  });

test("generated/ and docs/objects.md are up to date", () => {
  expect(generate("--check")).toMatchObject({ status: 0 });
});

test("--check names what is stale and changes nothing; a plain run mends it", () => {
  const { dir, put } = scratch();
  for (const name of ["objects-ddf", "generated"]) {
    cpSync(path.join(root, name), path.join(dir, name), { recursive: true });
  }
  appendFileSync(path.join(dir, "generated/rate.ts"), "// edited\n");
  const leftOver = put("generated/gone.ts", "export {};\n");

  const { status, stderr } = generate("--check", "--root", dir);
  expect(status).toBe(1);
  expect(stderr.match(/\S+(?= is stale)/g)?.sort()).toEqual([
    "docs/objects.md",
    "generated/gone.ts",
    "generated/rate.ts",
  ]);
  expect(existsSync(leftOver)).toBe(true);

  expect(generate("--root", dir).status).toBe(0);
  expect(generate("--check", "--root", dir).status).toBe(0);
});

test.each([
  [
    "WindDisplay",
    26241,
    "mode! pixels! pixelCount! windInput pollInterval stationCode ageLimit configuration refresh identify schedule lastError",
  ],
  [
    "MeterSegment",
    26242,
    "name windMin! windMax firstLed! lastLed! colour! action interval specialCondition specialColour specialAction specialInterval",
  ],
  ["StateDisplay", 26243, "name! colour! action! interval"],
] as const)("%s keeps its IDs, keys and mandatory resources", (name, id, keys) => {
  expect(objects[name].id).toBe(id);
  const actual = Object.entries(objects[name].resources).map(([key, resource]) => [
    resource.id,
    resource.mandatory ? `${key}!` : key,
  ]);
  expect(actual).toEqual([...keys.split(" ").entries()]);
});

test("a released export keeps its version, and a later one gains a suffix", () => {
  const { Security, Server, AccessControl, Device, ConnectivityMonitoring, FirmwareUpdate } =
    objects;
  const released = [
    Security,
    Server,
    AccessControl,
    Device,
    ConnectivityMonitoring,
    FirmwareUpdate,
  ];
  expect(released.map(({ version }) => version).join(" ")).toBe("1.1 1.1 1.0 1.1 1.2 1.0");
  expect(objects.DeviceV1_2).toMatchObject({ id: 3, version: "1.2" });
  expect(objects.ConnectivityMonitoringV1_3).toMatchObject({ id: 4, version: "1.3" });
});

test("a bootstrap account may carry a reserved Short Server ID", () => {
  for (const { resources } of [objects.Security, objects.SecurityV1_0]) {
    expect(resources.shortServerId.range).toEqual({ min: 0, max: 65535 });
  }
  expect(objects.Server.resources.shortServerId.range).toEqual({ min: 1, max: 65534 });
});

test("each DDF names the schema of its LwM2M version, or Leshan would skip it", () => {
  for (const file of xmlFilesIn(path.join(root, "objects-ddf"))) {
    const text = readFileSync(file, "utf8");
    // LwM2M 1.2 has no schema of its own.
    const version = text.includes("/LWM2M-v1_1.xsd") ? "1.[12]" : "1.0";
    expect(text, file).toMatch(new RegExp(`<LWM2MVersion>${version}</LWM2MVersion>`));
  }
});

/** The registry gives these a unit that they cannot have, such as seconds for an enumeration. */
const wrongUnits = ["0/13", "0/15", "4/9"];

function factsOf({ id, name, version, multiple, mandatory, resources }: DdfObject) {
  return {
    ...{ id, name, version, multiple, mandatory },
    resources: resources.map((resource) => ({
      ...resource,
      description: "",
      units: wrongUnits.includes(`${id}/${resource.id}`) ? "" : resource.units,
      rangeText: /^\d/.test(resource.rangeText) ? resource.rangeText.replace(" bytes", "") : "",
    })),
  };
}

test.skipIf(!haveRegistry)("our standard DDFs state the registry's facts", async () => {
  const ours = await readObjects(xmlFilesIn(path.join(root, "objects-ddf/standard")));
  const theirs = await readObjects(xmlFilesIn(registry));
  expect(ours).toHaveLength(Object.values(objects).filter(({ id }) => id < 26241).length);
  for (const object of ours) {
    const original = theirs.find(
      ({ id, version }) => id === object.id && version === object.version,
    );
    expect(factsOf(object)).toEqual(original && factsOf(original));
  }
});

test("docs/objects.md has what the agent serves, not all that is defined", () => {
  const page = readFileSync(path.join(root, "docs/objects.md"), "utf8");
  expect(page).toMatch(/^\| 0 Package +\| W /m);
  expect(page).toMatch(/^\| 5700 Sensor Value +\| R /m);
  expect(page).not.toMatch(/5821|Battery/);
});
