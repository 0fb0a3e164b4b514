// The files that a configuration names.
import path from "node:path";
import { isRecord } from "../../base/index.js";
import { decodeText } from "../../host/index.js";
import { quote, type Findings, type KeyPath } from "./faults.js";
import type { FileReader } from "./files.js";
import { marksOf } from "./marks.js";
import { choiceOf, choicesOf, optionsOf, replaceMarked, type SchemaShape } from "./shape.js";
import { valueAt, type JsonObject } from "./values.js";

export interface FileContext {
  readonly findings: Findings;
  /** What relative paths in the file start from. */
  readonly directory: string;
  /** Every file that the configuration names is read through this. */
  readonly files: FileReader;
}

/** Checked keys without the twins of their secrets, as `withSecretsRead` leaves them. */
export type SecretsRead<T> = T extends readonly unknown[]
  ? T
  : T extends object
    ? {
        readonly [
          K in keyof T as K extends `${infer Secret}File` ? (Secret extends keyof T ? never : K) : K
        ]: SecretsRead<T[K]>;
      }
    : T;

/** Reads the file that the key at `at` names. */
export function readNamedFile(
  name: string,
  at: KeyPath,
  { findings, directory, files }: FileContext,
): Uint8Array | undefined {
  const file = path.resolve(directory, name);
  const bytes = files.read(file);
  if (typeof bytes !== "string" && bytes.length > 0) return bytes;
  // People paste the secret itself where its file belongs.
  const looksLikePath = /[./]/.test(name) && !/[A-Za-z\d+]{16}|-----/.test(name);
  findings.error(
    at,
    `${looksLikePath ? quote(file, 200) : "the file"} ${typeof bytes === "string" ? bytes : "is empty"}`,
    `Name a readable file. A relative path starts from ${quote(directory, 200)}.`,
  );
  return undefined;
}

/** A file's single line, without its line ending. */
export function readSecretFile(
  name: string,
  at: KeyPath,
  context: FileContext,
): string | undefined {
  const bytes = readNamedFile(name, at, context);
  if (!bytes) return undefined;
  const [secret, ...more] = decodeText(bytes).text.match(/[^\r\n]+/g) ?? [];
  if (secret !== undefined && more.length === 0) return secret;
  context.findings.error(at, "the file does not hold one line", "Put the secret alone in it.");
  return undefined;
}

/** The secret under `key`, or in the file that `fileKey` names. */
export function secretOf(
  block: object,
  [key, fileKey]: readonly [string, string],
  at: KeyPath,
  context: FileContext,
): string | undefined {
  const [inline, file] = [key, fileKey].map((k) => valueAt(block, [k]) as string | undefined);
  if (file === undefined) return inline;
  if (inline === undefined) return readSecretFile(file, [...at, fileKey], context);
  context.findings.error([...at, fileKey], `${key} is given too`, `Keep ${key} or ${fileKey}.`);
  return undefined;
}

/** Checked keys, with each secret that stands in a file put in the place of that file's name. */
export function withSecretsRead(
  shape: SchemaShape,
  value: unknown,
  at: KeyPath,
  context: FileContext,
): unknown {
  if (!isRecord(value)) return value;
  const chosen = choicesOf(shape).names.indexOf(String(choiceOf(shape, value)));
  const entries = optionsOf(shape)[Math.max(0, chosen)];
  if (!entries) return value;
  const output: JsonObject = {};
  for (const [key, inner] of Object.entries(entries)) {
    const secret = marksOf(inner).secretOf;
    const item =
      secret === undefined
        ? withSecretsRead(inner, value[key], [...at, key], context)
        : secretOf(value, [secret, key], at, context);
    if (item !== undefined) output[secret ?? key] = item;
  }
  return output;
}

/** Keys as they are written, fit to stand in a file in any folder. */
export function withAbsolutePaths(
  shape: SchemaShape,
  keys: JsonObject,
  directory: string,
): JsonObject {
  const absolute = (name: unknown): unknown =>
    typeof name === "string" ? path.resolve(directory, name.trim()) : name;
  return replaceMarked(shape, keys, ({ file }) => file, absolute) as JsonObject;
}
