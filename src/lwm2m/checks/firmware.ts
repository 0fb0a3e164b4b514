// What the compiler would have found in the arguments of a FirmwareUpdater.
import { isRecord } from "../../base/index.js";
import type { FirmwareEvents } from "../firmware/events.js";
import type { FirmwareHandlers } from "../firmware/handlers.js";
import type { FirmwareOptions } from "../firmware/options.js";
import { aFlag, aFunction, aNumber, fields, listenerCheck, must, type Shape } from "./shape.js";
import { kindOf, misspeltMethods, UsageErrors } from "./usage.js";

/** Who cannot do without each handler: every download, some later step, or nobody. */
const NEEDED_BY: Readonly<Record<keyof FirmwareHandlers, "download" | "later" | undefined>> = {
  open: "download",
  write: "download",
  finish: "download",
  reset: "later",
  performUpgrade: "later",
  remember: undefined,
  close: undefined,
  keep: undefined,
  name: undefined,
  version: undefined,
  security: undefined,
  coapParameters: undefined,
  httpTimeoutSeconds: undefined,
};

/** @internal The manual's table is held to these keys. */
export const FIRMWARE_OPTIONS: Shape<FirmwareOptions> = {
  objectVersion: must('"1.0" or "1.1"', (value) => typeof value === "string"),
  autoDownload: aFlag,
  autoUpdate: aFlag,
  maxPackageBytes: aNumber,
  firstBytePatienceSeconds: aNumber,
  patienceSeconds: aNumber,
  maxPullSeconds: aNumber,
  maxRetryDelaySeconds: aNumber,
  handlerTimeoutSeconds: aNumber,
  upgradeTimeoutSeconds: aNumber,
  resolveHost: aFunction,
  environment: must("an object such as process.env", isRecord),
};

function checkHandlers(usage: UsageErrors, handlers: Record<string, unknown>): void {
  const names = Object.keys(NEEDED_BY) as (keyof FirmwareHandlers)[];
  const strays = misspeltMethods(handlers, names);
  const given = names.filter((name) => handlers[name]);
  for (const name of given) aFunction(usage, `the handler ${name}`, handlers[name]);
  const missing = names.filter((name) => NEEDED_BY[name] && !handlers[name]);
  if (missing.length > 0) {
    // With no handler at all, a program only wants the object to be there.
    const isFutile = given.length > 0 && missing.some((name) => NEEDED_BY[name] === "download");
    const mistake = [`the handlers lack ${missing.join(", ")}`, ...strays].join(", and ");
    usage[isFutile || strays.length > 0 ? "refuse" : "warn"](mistake);
  }
  for (const stray of strays) usage.warn(stray);
  for (const key of Object.keys(handlers).filter((each) => Object.hasOwn(FIRMWARE_OPTIONS, each))) {
    usage.warn(`${key} has no effect among the handlers; it belongs in the third argument`);
  }
}

export function checkUpdaterArguments(client: unknown, handlers: unknown, options: unknown): void {
  const usage: UsageErrors = new UsageErrors("new FirmwareUpdater");
  if (!isRecord(client) || typeof client.reportFault !== "function") {
    usage.refuse(`the first argument must be a Client, not ${kindOf(client)}`);
  }
  if (!isRecord(handlers)) {
    const example = "{ open, write, finish, reset, performUpgrade }";
    usage.refuse(
      `the second argument must be handlers such as ${example}, not ${kindOf(handlers)}`,
    );
  }
  checkHandlers(usage, handlers);
  must("an object", (value) => value !== null)(usage, "options", options);
  fields(FIRMWARE_OPTIONS)(usage, "options", options);
}

export const checkUpdaterListener = listenerCheck<FirmwareEvents>("updater.on", {
  status: true,
  progress: true,
  waiting: true,
  retry: true,
  failure: true,
});
