// What the compiler would have found in the arguments of a FirmwareUpdater.
import { isRecord } from "../../base/index.js";
import type { FirmwareEvents } from "../firmware/events.js";
import type { FirmwareHandlers } from "../firmware/handlers.js";
import type { FirmwareOptions } from "../firmware/options.js";
import { aFlag, aFunction, aNumber, fields, listenerCheck, must, type Shape } from "./shape.js";
import { kindOf, misspeltMethods, Slips } from "./slips.js";

const IS_REQUIRED: Readonly<Record<keyof FirmwareHandlers, boolean>> = {
  open: true,
  write: true,
  finish: true,
  reset: true,
  performUpgrade: true,
  remember: false,
  close: false,
  keep: false,
  name: false,
  version: false,
  security: false,
  coapParameters: false,
  httpTimeoutSeconds: false,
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

function checkHandlers(slips: Slips, handlers: Record<string, unknown>): void {
  const strays = misspeltMethods(handlers, Object.keys(IS_REQUIRED));
  for (const [name, isRequired] of Object.entries(IS_REQUIRED)) {
    const handler = handlers[name];
    if (handler) aFunction(slips, `the handler ${name}`, handler);
    else if (isRequired) slips.refuse([`the handler ${name} is missing`, ...strays].join(", and "));
  }
  for (const stray of strays) slips.warn(stray);
  for (const key of Object.keys(handlers).filter((each) => Object.hasOwn(FIRMWARE_OPTIONS, each))) {
    slips.warn(`${key} has no effect among the handlers; it belongs in the third argument`);
  }
}

export function checkUpdaterArguments(client: unknown, handlers: unknown, options: unknown): void {
  const slips: Slips = new Slips("new FirmwareUpdater");
  if (!isRecord(client) || typeof client.reportFault !== "function") {
    slips.refuse(`the first argument must be a Client, not ${kindOf(client)}`);
  }
  if (!isRecord(handlers)) {
    const example = "{ open, write, finish, reset, performUpgrade }";
    slips.refuse(
      `the second argument must be handlers such as ${example}, not ${kindOf(handlers)}`,
    );
  }
  checkHandlers(slips, handlers);
  must("an object", (value) => value !== null)(slips, "options", options);
  fields(FIRMWARE_OPTIONS)(slips, "options", options);
}

export const checkUpdaterListener = listenerCheck<FirmwareEvents>("updater.on", {
  status: true,
  progress: true,
  waiting: true,
  retry: true,
  failure: true,
});
