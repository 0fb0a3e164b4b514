import { expect, test } from "vitest";
import { typeErrors } from "./compile.js";
import { scratch } from "./support.js";

const program = `
import { badRequest, implement } from "windstrip/lwm2m";
import { Device, FirmwareUpdate, LightControl, Rate } from "windstrip/objects";

declare const strip: { fill(colour: string, brightness: number): Promise<void> };
declare const host: { reboot(): Promise<void> };
const lamp = { onOff: false, dimmer: 100, colour: "#ffffff" };

export const light = implement(LightControl, {
  read: {
    onOff: () => lamp.onOff,
    dimmer: () => lamp.dimmer,
    colour: () => lamp.colour,
  },
  write: {
    validate(next) {
      if (!/^#[0-9a-f]{6}$/i.test(next.colour)) {
        return badRequest("colour", "expected #rrggbb");
      }
    },
    async commit(next) {
      await strip.fill(next.colour, next.onOff ? next.dimmer : 0);
      Object.assign(lamp, next);
    },
  },
});

export const device = implement(Device, {
  read: { errorCode: () => [0], supportedBindingAndModes: () => "U" },
  execute: { reboot: (call) => call.afterResponse(() => host.reboot()) },
});

export const rate = implement(Rate, { read: { sensorValue: () => 1.5 } });

export const firmware = implement(FirmwareUpdate, {
  read: {
    packageUri: () => "",
    state: () => 0,
    updateResult: () => 0,
    firmwareUpdateDeliveryMethod: () => 2,
  },
  write: { resources: ["package", "packageUri"] },
  execute: { update() {} },
});

light.changed("dimmer");
`;

/** Each is one edit of the good program: what to replace, and with what. */
const mistakes: Record<string, [string, string]> = {
  "no mandatory reader": ["errorCode: () => [0], ", ""],
  "no readers at all": ["{ read: { sensorValue: () => 1.5 } }", "{}"],
  "no mandatory executor": ["{ update() {} }", "{}"],
  "no executors at all": ["execute: { update() {} },", ""],
  "no write for a mandatory writable": ['write: { resources: ["package", "packageUri"] },', ""],
  "a mandatory value that may be absent": ["() => 1.5", "() => undefined"],
  "a string for an integer": ["state: () => 0", 'state: () => "50"'],
  "a string for an optional integer": [
    "() => 1.5",
    '() => 1.5, measurementQualityLevel: () => "50"',
  ],
  "a promise of a string for a float": ["() => 1.5", 'async () => "1.5"'],
  "one value for a multiple resource": ["() => [0]", "() => 0"],
  "a written value used as another type": ["fill(next.colour,", "fill(next.dimmer,"],
  "reading an executable": ["() => [0],", "() => [0], reboot: () => 0,"],
  "reading a write-only": ["state: () => 0,", "state: () => 0, package: () => new Uint8Array(),"],
  "reading an unknown resource": ["() => [0],", '() => [0], colour: () => "",'],
  "executing a value": ["update() {}", "update() {}, state() {}"],
  "executing where nothing is executable": [
    "  write: {\n",
    "  execute: { onOff() {} },\n  write: {\n",
  ],
  "writing a read-only": ['"package", ', '"package", "state", '],
  "a read-only among the written values": ["fill(next.colour,", 'fill(next.sensorUnits ?? "",'],
  "a typo in changed()": ['changed("dimmer")', 'changed("dimer")'],
};

test("good handlers compile, and each mistake fails to", { timeout: 300_000 }, () => {
  const { put } = scratch();
  const files = Object.entries(mistakes).map(([name, [from, to]]) => {
    expect(program, name).toContain(from);
    return put(`${name}.ts`, program.replace(from, to));
  });
  // Plain `strict` lets validate() return only to refuse; this project's extra flag does not.
  const errors = typeErrors([put("good.ts", program), ...files], { noImplicitReturns: false });
  const errorsIn = (name: string) => errors.filter((error) => error.startsWith(`${name}.ts:`));
  expect(errorsIn("good")).toEqual([]);
  expect(Object.keys(mistakes).filter((name) => errorsIn(name).length === 0)).toEqual([]);
});
