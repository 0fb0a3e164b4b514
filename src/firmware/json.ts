import { readFile } from "node:fs/promises";
import { ignore, isRecord, parseJson } from "../base/index.js";

export type JsonObject = Readonly<Record<string, unknown>>;

export function isCount(value: unknown): value is number {
  return Number.isSafeInteger(value) && (value as number) >= 0;
}

/** Undefined for anything but a JSON object. */
export function parseObject(text: string): JsonObject | undefined {
  const value = parseJson(text);
  return isRecord(value) ? value : undefined;
}

/** Undefined if the file is missing, unreadable or no JSON object. */
export async function readObject(file: string): Promise<JsonObject | undefined> {
  return parseObject((await readFile(file, "utf8").catch(ignore)) ?? "");
}
