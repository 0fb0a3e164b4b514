import path from "node:path";
import * as v from "valibot";
import { type FirmwareSettings, publicKeysIn } from "../../../firmware/index.js";
import { defineBlock, type BlockContext } from "../../schema/block.js";
import { marked } from "../../schema/marks.js";
import { Command, FilePath, flag, group, seconds } from "../../schema/parts.js";

export type FirmwareConfig = FirmwareSettings & {
  readonly autoUpdate: boolean;
  readonly objectVersion?: "1.0" | "1.1";
};

const FirmwareSchema = group({
  publicKey: v.optional(FilePath),
  allowDowngrade: flag(false),
  trialSeconds: v.optional(seconds(1, 86_400), 600),
  installCommand: Command,
  autoUpdate: flag(false),
  objectVersion: v.optional(v.picklist(["1.0", "1.1"])),
});

export const firmwareBlock = defineBlock(
  marked(FirmwareSchema, { fileOnly: true, applies: "restart" }),
  resolveFirmware,
);

/** A key that an update could not use fails `check`, but is no reason to leave the strip dark. */
function resolveFirmware(
  firmware: v.InferOutput<typeof FirmwareSchema>,
  { directory, findings, checking, files }: BlockContext,
): FirmwareConfig {
  if (firmware.publicKey === undefined) return firmware;
  const publicKey = path.resolve(directory, firmware.publicKey);
  const content = files.read(publicKey);
  const keys = typeof content === "string" ? content : publicKeysIn(content);
  if (typeof keys === "string") {
    // A file that is not there may be one that only the unit has.
    findings[checking && typeof content !== "string" ? "error" : "warn"](
      ["firmware", "publicKey"],
      `the file ${keys}, so no package is accepted by it`,
      'Name the .pub file that "windstrip firmware keygen" writes.',
    );
  }
  return { ...firmware, publicKey };
}
