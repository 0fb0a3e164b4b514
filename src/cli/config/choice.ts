// Which configuration a command works on.
import { existsSync } from "node:fs";
import path from "node:path";
import { printable } from "../../host/index.js";
import { UsageError } from "../failure.js";

/** Where assets/windstrip.service keeps them. */
export const SERVICE_FILE = "/etc/windstrip/config.json";
export const SERVICE_STATE_DIR = "/var/lib/windstrip";
export const KEY_CREDENTIAL = "/etc/credstore/windstrip.psk-key";

export const LOCAL_FILE = "windstrip.json";

/** The file that the argument or --config names. */
export function oneFile(
  argument: string | undefined,
  flag: string | undefined,
): string | undefined {
  if (argument === undefined || flag === undefined) return argument ?? flag;
  if (path.resolve(argument) === path.resolve(flag)) return flag;
  throw new UsageError(printable(`two files are given, ${argument} and ${flag}: name one`));
}

/**
 * The file of the argument, --config or WINDSTRIP_CONFIG. Given none, it says which of `ignored`
 * exist; by default, this folder's and the service's.
 */
export function chosenFile(
  argument: string | undefined,
  flag: string | undefined,
  ignored?: readonly string[],
): string | undefined {
  const file = oneFile(argument, flag) ?? (process.env.WINDSTRIP_CONFIG || undefined);
  if (file === undefined) tellIgnored(ignored);
  return file;
}

/** For a command that was given no file. Says nothing unless the user may have meant one. */
export function tellIgnored(candidates: readonly string[] = [LOCAL_FILE, SERVICE_FILE]): void {
  const found = candidates.filter((file) => existsSync(file));
  if (found.length === 0) return;
  const names = found.map((file) => (path.isAbsolute(file) ? file : `./${file}`)).join(" and ");
  const [verb, which] = found.length > 1 ? ["are", "one"] : ["is", "it"];
  process.stderr.write(
    `windstrip: no file is named, so ${names} ${verb} ignored. Name ${which} to use it.\n`,
  );
}

/**
 * Turns `run FILE` into `run --config FILE`, the only form that the launcher and earlier versions
 * know. Each of run's flags takes a value.
 */
export function withConfigFlag(argv: readonly string[]): string[] {
  if (argv.some((word) => /^--config(=|$)/.test(word))) return [...argv];
  const isFile = (word: string, at: number): boolean =>
    at > 2 && !word.startsWith("-") && !/^--[^=]+$/.test(argv[at - 1] ?? "");
  const at = argv.findIndex(isFile);
  if (at < 0) return [...argv];
  return [...argv.slice(0, 3), "--config", argv[at] ?? "", ...argv.toSpliced(at, 1).slice(3)];
}
