// The few settings that the launcher needs. It reads them leniently and finds no fault, since the
// file may be written for a later version; that version reports what is wrong.
import { readFileSync, statSync } from "node:fs";
import path from "node:path";
import { parse, type ParseError } from "jsonc-parser";
import { type Environment, isRecord } from "../base/index.js";
import { decodeText, defaultStateDir, rememberedStateDir } from "../host/index.js";

const MAX_FILE_BYTES = 1024 * 1024;

/** Flags beat the environment, which beats the file. */
export function findStateDir(argv: readonly string[], env: Environment): string {
  const given = flagOf(argv, "--state-dir") || env.WINDSTRIP_STATE_DIR;
  if (given) return path.resolve(given.trim());
  const file = findConfigFile(argv, env);
  if (file === undefined) return defaultStateDir(env);
  const written = settingIn(file, "stateDir");
  const remembered = rememberedStateDir(file, env);
  if (remembered !== undefined && !isLegible(file, written)) return remembered;
  return written ? path.resolve(path.dirname(file), written) : defaultStateDir(env);
}

/** Whether the file can be believed about its state folder, also where it names none. */
function isLegible(file: string, written: string | undefined): boolean {
  const errors: ParseError[] = [];
  try {
    const root: unknown = parse(readText(file), errors, { allowTrailingComma: true });
    if (errors.length > 0 || !isRecord(root)) return false;
    // The key may be there with a slip in its name or its value.
    return Boolean(written) || !Object.keys(root).some((key) => /^\W*st.*di?r/i.test(key));
  } catch {
    return false;
  }
}

export function findLogFormat(argv: readonly string[], env: Environment): "text" | "json" {
  const format =
    flagOf(argv, "--log-format") ||
    env.WINDSTRIP_LOG_FORMAT ||
    settingIn(findConfigFile(argv, env), "log", "format");
  return format?.trim().toLowerCase() === "json" ? "json" : "text";
}

export function findConfigFile(argv: readonly string[], env: Environment): string | undefined {
  return flagOf(argv, "--config") ?? (env.WINDSTRIP_CONFIG || undefined);
}

function flagOf(argv: readonly string[], flag: string): string | undefined {
  const at = argv.findLastIndex((word) => word === flag || word.startsWith(`${flag}=`));
  return argv[at] === flag ? argv[at + 1] : argv[at]?.slice(flag.length + 1);
}

function settingIn(file: string | undefined, ...keys: string[]): string | undefined {
  const text = file ? readText(file) : "";
  if (!keys.every((key) => text.includes(key))) return undefined;
  try {
    let value: unknown = parse(text);
    for (const key of keys) value = (value as Record<string, unknown> | undefined)?.[key];
    // As the agent reads text: trimmed, and a whole number counts.
    if (Number.isSafeInteger(value)) return String(value);
    return typeof value === "string" ? value.trim() : undefined;
  } catch {
    return undefined;
  }
}

/** In the encodings that the agent reads. A pipe is left alone, as it can be read only once. */
function readText(file: string): string {
  try {
    const found = statSync(file);
    if (!found.isFile() || found.size > MAX_FILE_BYTES) return "";
    return decodeText(readFileSync(file)).text;
  } catch {
    return "";
  }
}
