import { mkdtempSync, rmSync, statSync } from "node:fs";
import { tmpdir } from "node:os";
import path from "node:path";
import { onTestFinished } from "vitest";

/** A path, not yet there, in a folder that goes when the test ends. */
export function scratchPath(...names: string[]) {
  const folder = mkdtempSync(path.join(tmpdir(), "windstrip-storage-"));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return path.join(folder, ...names);
}

export const modeOf = (file: string) => statSync(file).mode & 0o777;
