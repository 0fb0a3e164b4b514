import {
  CONDITIONS,
  INTERVAL_BOUNDS,
  MAX_NAME_LENGTH,
  MAX_SEGMENTS,
  WIND_BOUNDS,
} from "../../unit/display/schema.js";
import type { Document } from "../../schema/document.js";
import type { Findings, KeyPath } from "../../schema/faults.js";
import { matchChoice } from "../../schema/spelling.js";
import { LEGACY_BLOCKS } from "./recognise.js";
import { Translation } from "./translation.js";
import { STATE_NAMES } from "../../unit/display/types.js";
import { asNumber, valueAt, type JsonObject } from "../../schema/values.js";
import { FileSchema } from "../../settings/blocks.js";
import { PERIOD_BOUNDS } from "../../sources/parts.js";

const HARDWARE_BRIGHTNESS = 10;
const LOOK_KEYS = ["color", "colour", "action", "interval"];
const SERVICE_KEYS = ["gateway", "uuAppName", "awid"];
/** The original takes these to the letter. */
const ORIGINAL_CONDITIONS: readonly unknown[] = ["ifWindLess", "ifWindBetween", "ifWindGreater"];
const GURU = ["gateway", "windSurfGuru"];

/** Our blocks for a uun-windsurfguru file. From here on, `findings` names that file's own keys. */
export function translateFile(document: Document, findings: Findings): JsonObject {
  const names = Object.keys(FileSchema.entries);
  const own = names.map((name) => [name, structuredClone(valueAt(document.value, [name]))]);
  const blocks = Object.fromEntries(own) as JsonObject;
  const translation = new Translation(document, blocks, findings);
  findings.locate = (path) => document.locate(translation.originOf(path));
  translation.expect([], [...names, ...LEGACY_BLOCKS]);
  translateBlocks(translation);
  return blocks;
}

/** Fills our blocks wherever they do not speak for themselves. */
function translateBlocks(t: Translation): void {
  t.expect(["gateway"], ["moduleTimers", "windSurfGuru"]);
  t.expect(GURU, ["weatherStationCode", "ledStrip", "state", "severity"]);
  translateStrip(t, [...GURU, "ledStrip"]);
  if (t.own(["display", "segments"]) === undefined) t.require([...GURU, "severity"]);
  translateDisplay(t, GURU);

  const source = t.own(["wind", "source"]);
  if (source !== undefined && !matchChoice(source, ["uuapp"])) return;
  if (["uuApp", "uuThing", "oidcGrantToken"].some((key) => t.get([key]) !== undefined)) {
    translateUuApp(t);
  } else if (source === undefined) {
    t.warn(["uuApp"], "it is missing, so wind must be pushed", "Add it, or a wind block.");
  }
  translateTuning(t, ["gateway"]);
}

export function translateTuning(t: Translation, gateway: KeyPath): void {
  t.copy(["wind", "stationCode"], [...gateway, "windSurfGuru", "weatherStationCode"]);
  translateTimer(t, "pollIntervalSeconds", [...gateway, "moduleTimers", "windSurfGuru"]);
}

export function translateDisplay(t: Translation, guru: KeyPath): void {
  t.expect([...guru, "state"], STATE_NAMES);
  for (const name of STATE_NAMES) {
    const [to, from] = [
      ["display", "states", name],
      [...guru, "state", name],
    ];
    if (t.get(from) === undefined || t.own(to) !== undefined) continue;
    if (t.open(to, from, LOOK_KEYS)) translateLook(t, to, from);
  }

  const [to, from] = [
    ["display", "segments"],
    [...guru, "severity"],
  ];
  if (t.own(to) !== undefined || !t.expect(from)) return;
  const names = t.keysAt(from);
  t.copy(
    to,
    from,
    names.map(() => undefined),
  );
  if (names.length > MAX_SEGMENTS) return;
  names.forEach((name, index) => translateSegment(t, [...to, index], [...from, name], name));
}

function translateSegment(t: Translation, to: KeyPath, from: KeyPath, name: string): void {
  if (!t.open(to, from, [...LOOK_KEYS, "specialAction", "settings"])) return;
  if (name.length > MAX_NAME_LENGTH) {
    t.warn(from, `the name is cut to ${MAX_NAME_LENGTH} characters`, "Shorten it.");
  }
  t.copy([...to, "name"], from, name.slice(0, MAX_NAME_LENGTH));
  translateLook(t, to, from);

  const settings = [...from, "settings"];
  t.expect(settings, ["windMin", "windMax", "ledMinPosition", "ledMaxPosition"]);
  t.require([...settings, "windMax"]);
  for (const key of ["windMin", "windMax"]) {
    t.copy([...to, key], [...settings, key], bounded(t, [...settings, key], WIND_BOUNDS));
  }
  t.copy([...to, "firstLed"], [...settings, "ledMinPosition"]);
  t.copy([...to, "lastLed"], [...settings, "ledMaxPosition"]);
  translateSpecial(t, [...to, "special"], [...from, "specialAction"], settings);
}

function translateSpecial(t: Translation, to: KeyPath, from: KeyPath, settings: KeyPath): void {
  if (!t.expect(from, [...LOOK_KEYS, "condition"])) return;
  const at = [...from, "condition"];
  const condition = t.get(at);
  if (!matchChoice(condition, CONDITIONS)) {
    const cause = "the special action has no known condition, and never applies";
    return t.warn(at, cause, `Use one of ${CONDITIONS.join(", ")}.`);
  }
  if (!ORIGINAL_CONDITIONS.includes(condition)) {
    const cause = "the special action applies, where uun-windsurfguru knows no such condition";
    t.warn(at, cause, "Remove the special action to light as before.");
  } else if (condition === "ifWindLess") {
    // No wind is below 0, so there the two agree.
    if ((asNumber(t.get([...settings, "windMin"])) ?? 0) > 0) {
      const cause = "below windMin the whole segment lights, where uun-windsurfguru leaves it dark";
      t.warn(at, cause, "Remove the special action to light as before.");
    }
  } else if (t.get([...settings, "windMax"]) === undefined) {
    const cause = "without a windMax the wind shows, where uun-windsurfguru shows its error state";
    t.warn(at, cause, "Give a windMax, or remove the special action.");
  }
  t.copy([...to, "condition"], at);
  translateLook(t, to, from);
}

function translateLook(t: Translation, to: KeyPath, from: KeyPath): void {
  const colourAt = [...from, t.get([...from, "colour"]) === undefined ? "color" : "colour"];
  let colour = t.get(colourAt);
  if (typeof colour === "string" && /^#?[\da-f]{3}$/i.test(colour)) {
    colour = `#${colour.slice(-3).replace(/./g, "0$&")}`;
    const cause = `three digits mean ${String(colour)}, as in uun-windsurfguru`;
    t.warn(colourAt, cause, "Write all six.");
  }
  t.copy([...to, "colour"], colourAt, colour);

  const [actionAt, intervalAt] = [
    [...from, "action"],
    [...from, "interval"],
  ];
  if (!t.require(actionAt)) return;
  const action = matchChoice(t.get(actionAt), ["solid", "blink"]);
  if (!action) t.warn(actionAt, "an unknown action blinks", 'Write "solid" or "blink".');
  t.copy([...to, "action"], actionAt, action ?? "blink");
  if (action === "solid") {
    if (t.get(actionAt) === "solid") return;
    const cause = 'this is solid, where uun-windsurfguru blinks for all but exactly "solid"';
    return t.warn(actionAt, cause, 'Write "solid" or "blink".');
  }
  if (t.get(intervalAt) === undefined) {
    const cause = "without an interval this blinks, where uun-windsurfguru stays lit";
    t.warn(intervalAt, cause, 'Give an interval, or make the action "solid".');
  }
  t.copy([...to, "interval"], intervalAt, bounded(t, intervalAt, INTERVAL_BOUNDS));
}

function translateStrip(t: Translation, from: KeyPath): void {
  const [deviceAt, pinAt] = [
    [...from, "device"],
    [...from, "pin"],
  ];
  t.expect(from, ["device", "pixels", "pin"]);
  const device = matchChoice(t.get(deviceAt) ?? "virtual", ["virtual", "neopixel", "i2c"]);
  if (!device && t.own(["strip", "driver"]) === undefined) {
    const remedy = 'Write "neopixel", "i2c" or "virtual", or add a strip block.';
    t.warn(deviceAt, "an unknown device means a virtual strip", remedy);
  }
  const isHardware = device !== undefined && device !== "virtual";
  if (isHardware && t.get(deviceAt) !== device && t.own(["strip", "driver"]) === undefined) {
    const cause = "this lights real LEDs, where uun-windsurfguru takes it for a virtual strip";
    t.warn(deviceAt, cause, `Write "${device}" or "virtual".`);
  }
  t.copy(["strip", "driver"], deviceAt, device ?? "virtual");

  const driver = matchChoice(t.own(["strip", "driver"]), ["neopixel", "i2c", "gpio"]);
  if (driver) t.copy(["strip", "brightness"], from, HARDWARE_BRIGHTNESS);
  if (driver !== "gpio" && t.own(["strip", "pixels"]) === undefined) {
    t.require([...from, "pixels"]);
    t.copy(["strip", "pixels"], [...from, "pixels"]);
  }
  if (driver === "neopixel") {
    // The names are those of Adafruit's `board` module.
    const pin = t.get(pinAt);
    const gpio = typeof pin === "string" ? pin.trim().replace(/^MOSI$/i, "10") : undefined;
    t.copy(["strip", "gpio"], pinAt, gpio?.replace(/^D(?=\d+$)/i, ""));
  }
}

function translateUuApp(t: Translation): void {
  const [app, oidc, commands] = [["uuApp"], ["oidcGrantToken"], ["uuApp", "uuCmdList"]];
  const sameInOidc = [...SERVICE_KEYS, "tokenPath", "clientId"];
  t.expect(app, [...SERVICE_KEYS, "uuCmdList"]);
  t.expect(commands, ["weatherConditionsGetLast", "gatewayHeartbeat", "gatewayGetConfiguration"]);
  t.expect(oidc, [...sameInOidc, "uuCmd", "clientSecret"]);
  t.expect(["uuThing"], ["accessCode1", "accessCode2", "uuIdentity"]);

  // The original takes empty text for an optional key that is not in use.
  const copy = (to: KeyPath, from: KeyPath): void => {
    if (t.get(from) !== "") t.copy(["wind", ...to], from);
  };
  const copySecret = (block: KeyPath, key: string, from: KeyPath): void => {
    if (t.own(["wind", ...block, `${key}File`]) !== undefined) return;
    copy([...block, key], [...from, key]);
  };
  t.copy(["wind", "source"], app, "uuapp");
  for (const key of SERVICE_KEYS) t.copy(["wind", "app", key], [...app, key]);
  copy(["commands", "getLast"], [...commands, "weatherConditionsGetLast"]);
  copy(["commands", "heartbeat"], [...commands, "gatewayHeartbeat"]);
  copy(["commands", "getConfiguration"], [...commands, "gatewayGetConfiguration"]);
  for (const key of sameInOidc) copy(["oidc", key], [...oidc, key]);
  copy(["oidc", "command"], [...oidc, "uuCmd"]);
  copySecret(["oidc"], "clientSecret", oidc);
  copySecret([], "accessCode1", ["uuThing"]);
  copySecret([], "accessCode2", ["uuThing"]);

  const code = [...GURU, "weatherStationCode"];
  if (typeof t.get(code) === "number" && t.own(["wind", "stationCode"]) === undefined) {
    t.copy(["wind", "numericStationCode"], code, true);
  }

  const timers = ["gateway", "moduleTimers"];
  t.expect(timers, ["windSurfGuru", "heartbeat", "config"]);
  translateTimer(t, "heartbeatIntervalSeconds", [...timers, "heartbeat"]);
  translateTimer(t, "configurationIntervalSeconds", [...timers, "config"]);
}

/** The original's timers take fractions of a second. */
function translateTimer(t: Translation, key: string, from: KeyPath): void {
  if (t.own(["wind", key]) !== undefined) return;
  const seconds = bounded(t, from, PERIOD_BOUNDS);
  t.copy(["wind", key], from, seconds && Math.round(seconds));
}

/** A number that the original takes as it is, brought within our bounds. */
function bounded(
  t: Translation,
  at: KeyPath,
  [min, max]: readonly [number, number],
): number | undefined {
  const number = asNumber(t.get(at));
  if (number === undefined) return undefined;
  const within = Math.min(Math.max(number, min), max);
  if (within !== number) {
    t.warn(at, `${number} is taken as ${within}`, `Write a number from ${min} to ${max}.`);
  }
  return within;
}
