import path from "node:path";
import type { Environment } from "../../base/index.js";
import { decodeText } from "../../host/index.js";
import { quote, type Findings, type Path } from "./reading/faults.js";
import type { FileReader } from "./reading/files.js";
import { valueAt } from "./reading/values.js";

/** What resolving a block needs besides the block. */
export interface Context {
  readonly findings: Findings;
  readonly env: Environment;
  /** What relative paths in the file start from. */
  readonly directory: string;
  readonly checking?: boolean;
  readonly replacing?: boolean;
  /** Every file that the configuration names is read through this. */
  readonly files: FileReader;
}

/** Reads the file that the key at `at` names. */
export function readNamedFile(
  name: string,
  at: Path,
  { findings, directory, files }: Context,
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
export function readSecretFile(name: string, at: Path, context: Context): string | undefined {
  const bytes = readNamedFile(name, at, context);
  if (!bytes) return undefined;
  const [secret, ...more] = decodeText(bytes).text.match(/[^\r\n]+/g) ?? [];
  if (secret !== undefined && more.length === 0) return secret;
  context.findings.error(at, "the file does not hold one line", "Put the secret alone in it.");
  return undefined;
}

/** The secret under `key`, or in the file under `<key>File`. */
export function secretOf(
  block: object,
  key: string,
  at: Path,
  context: Context,
): string | undefined {
  const fileKey = `${key}File`;
  const [inline, file] = [key, fileKey].map((k) => valueAt(block, [k]) as string | undefined);
  if (file === undefined) return inline;
  if (inline === undefined) return readSecretFile(file, [...at, fileKey], context);
  context.findings.error([...at, fileKey], `${key} is given too`, `Keep ${key} or ${fileKey}.`);
  return undefined;
}

/** The block without its `<key>File` keys, which `secretOf` has used up. */
export function withoutFileKeys<T extends object>(block: T): T {
  return Object.fromEntries(Object.entries(block).filter(([key]) => !key.endsWith("File"))) as T;
}
