// The flags of `run`. A unit starts with them many times, and needs no other command's grammar.
import { parseArgs } from "node:util";
import type { Flags } from "../agent/index.js";

export type RunOptions = Flags & { config?: string };

/** The name of each one's value, and its help. */
export const RUN_FLAGS: Readonly<Record<keyof Flags, readonly [value: string, help: string]>> = {
  server: ["uri", "the LwM2M server, coap://host:port or coaps://host:port"],
  bootstrap: ["uri", "the bootstrap server, in place of --server"],
  endpoint: ["name", "the name to register under (default: stable for this machine)"],
  lifetime: ["seconds", "the registration's lifetime"],
  pskIdentity: ["id", "the identity of the pre-shared key"],
  pskKey: ["hex", "the pre-shared key (other users can see it: prefer a file)"],
  pskKeyFile: ["file", "a file that holds the pre-shared key in hex"],
  stateDir: ["dir", "where remote changes are kept"],
  page: ["port", "serve the status page on this port"],
  logLevel: ["level", "debug, info, warn or error"],
  logFormat: ["format", "text or json"],
};

/** `psk-key` for `pskKey`. */
export function flagName(option: string): string {
  return option.replace(/[A-Z]/g, "-$&").toLowerCase();
}

/** Undefined for anything but these flags and `--config`: the whole grammar then has its say. */
export function readRunFlags(args: string[]): RunOptions | undefined {
  const names = ["config", ...Object.keys(RUN_FLAGS)];
  const options = Object.fromEntries(
    names.map((name) => [flagName(name), { type: "string" } as const]),
  );
  try {
    const { values } = parseArgs({ args, options });
    return Object.fromEntries(names.map((name) => [name, values[flagName(name)]]));
  } catch {
    return undefined;
  }
}
