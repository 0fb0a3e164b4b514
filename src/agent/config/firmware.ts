import path from "node:path";
import * as v from "valibot";
import type { FirmwareSettings } from "../../firmware/index.js";
import { readSmallFile } from "./reading/files.js";
import { block, Command, FilePath, flag, integer } from "./reading/schema-parts.js";
import type { Context } from "./secrets.js";

export type FirmwareConfig = FirmwareSettings & { readonly autoUpdate: boolean };

export const FirmwareBlock = block({
  publicKey: v.optional(FilePath),
  allowDowngrade: flag(false),
  trialSeconds: v.optional(integer(1, 86_400), 600),
  installCommand: Command,
  autoUpdate: flag(false),
});

/** A unit without its key refuses every package, which is no reason to leave the strip dark. */
export function resolveFirmware(
  firmware: v.InferOutput<typeof FirmwareBlock>,
  context: Context,
): FirmwareConfig {
  if (firmware.publicKey === undefined) return firmware;
  const publicKey = path.resolve(context.directory, firmware.publicKey);
  const content = readSmallFile(publicKey);
  if (typeof content === "string") {
    context.findings.warn(
      ["firmware", "publicKey"],
      `the file ${content}, so no package is accepted`,
      'Name the .pub file that "windstrip firmware keygen" writes.',
    );
  }
  return { ...firmware, publicKey };
}
