import { createRequire } from "node:module";
import path from "node:path";
import { messageOf, systemClock, type Timers } from "../../base/index.js";

/** How a hardware driver reaches the machine. Each has a default that suits a Raspberry Pi. */
export interface DriverOptions {
  /** Gives the exports of a native module. It is called when the driver opens. */
  readonly load?: (name: "rpi-ws281x-native" | "spi-device" | "i2c-bus") => unknown;
  /** A folder from which the default `load` looks for node_modules before it looks from here. */
  readonly resolveFrom?: string;
  readonly clock?: Timers;
  /** Default: whether the process runs as root. */
  readonly isRoot?: boolean;
  /** Default: `/sys/class/leds`. */
  readonly ledClassDir?: string;
}

/** How soon LEDs that have lost power for a moment show their frame again. */
export const REPAINT_MS = 3000;

export type Platform = Required<Omit<DriverOptions, "resolveFrom">>;

/** A hardware driver's failure. The message gives the cause and then the remedy. */
export class DriverError extends Error {
  override readonly name = "DriverError";
  readonly code: "settings" | "module" | "rights" | "board" | "device";

  constructor(code: DriverError["code"], message: string, cause?: unknown) {
    super(message, { cause });
    this.code = code;
  }
}

export function platformOf(options: DriverOptions): Platform {
  return {
    load: options.load ?? ((name) => requireFrom(options.resolveFrom, name)),
    clock: options.clock ?? systemClock,
    isRoot: options.isRoot ?? process.getuid?.() === 0,
    ledClassDir: options.ledClassDir ?? "/sys/class/leds",
  };
}

function requireFrom(folder: string | undefined, name: string): unknown {
  if (folder !== undefined) {
    try {
      return createRequire(path.resolve(folder, "index.js"))(name);
    } catch (error) {
      if (codeOf(error) !== "MODULE_NOT_FOUND") throw error;
    }
  }
  return createRequire(import.meta.url)(name);
}

export async function loadModule<Exports>(
  platform: Platform,
  name: Parameters<Platform["load"]>[0],
): Promise<Exports> {
  try {
    return (await platform.load(name)) as Exports;
  } catch (error) {
    const fault =
      codeOf(error) === "MODULE_NOT_FOUND"
        ? "is not installed"
        : `does not load (${summaryOf(error)})`;
    throw new DriverError(
      "module",
      `the native module ${name} ${fault}: run "sudo apt install build-essential python3", ` +
        "then install windstrip again so that npm compiles the module for this Node version",
      error,
    );
  }
}

/** Runs a call to a device, and turns its failure into one with a remedy. */
export async function onDevice<Result>(
  device: string,
  remedies: { readonly missing: string; readonly rights: string; readonly other: string },
  call: () => Result | Promise<Result>,
): Promise<Result> {
  try {
    return await call();
  } catch (error) {
    const code = codeOf(error);
    if (code === "ENOENT") {
      throw new DriverError("device", `${device} does not exist: ${remedies.missing}`, error);
    }
    if (code === "EACCES" || code === "EPERM" || code === "EROFS") {
      throw new DriverError("rights", `no right to use ${device}: ${remedies.rights}`, error);
    }
    const message = `${device} failed (${summaryOf(error)}): ${remedies.other}`;
    throw new DriverError("device", message, error);
  }
}

export function joinGroup(group: string): string {
  return `add the user to the group ${group} ("sudo usermod -aG ${group} USER") and start again`;
}

export function summaryOf(error: unknown): string {
  return messageOf(error).split("\n", 1).join("");
}

function codeOf(error: unknown): unknown {
  return (error as { code?: unknown } | undefined)?.code;
}
