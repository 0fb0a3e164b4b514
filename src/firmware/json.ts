import { isRecord, parseJson } from "../base/index.js";
import { isTransient, readText } from "./files.js";

export type ParsedObject = Readonly<Record<string, unknown>>;

export function isCount(value: unknown): value is number {
  return Number.isSafeInteger(value) && (value as number) >= 0;
}

/** Undefined for anything but a JSON object. */
export function parseObject(text: string): ParsedObject | undefined {
  const value = parseJson(text);
  return isRecord(value) ? value : undefined;
}

/** Undefined if the file is missing or no JSON object. Throws if the disk will not say. */
export async function readObject(file: string): Promise<ParsedObject | undefined> {
  try {
    return parseObject(await readText(file));
  } catch (error) {
    if (isTransient(error)) throw error;
    return undefined;
  }
}
