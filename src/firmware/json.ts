import { readFile } from "node:fs/promises";
import { ignore } from "./errors.js";

export type JsonObject = Readonly<Record<string, unknown>>;

export function isObject(value: unknown): value is JsonObject {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

export function isCount(value: unknown): value is number {
  return Number.isSafeInteger(value) && (value as number) >= 0;
}

/** Undefined for anything but a JSON object. */
export function parseObject(text: string): JsonObject | undefined {
  try {
    const value: unknown = JSON.parse(text);
    return isObject(value) ? value : undefined;
  } catch {
    return undefined;
  }
}

/** Undefined if the file is missing, unreadable or no JSON object. */
export async function readObject(file: string): Promise<JsonObject | undefined> {
  return parseObject((await readFile(file, "utf8").catch(ignore)) ?? "");
}
