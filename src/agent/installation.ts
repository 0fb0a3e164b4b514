import { existsSync, readFileSync } from "node:fs";
import path from "node:path";
import { fileURLToPath } from "node:url";

export interface Installation {
  /** The folder that holds package.json: a checkout, an npm install or a firmware slot. */
  readonly root: string;
  readonly version: string;
}

/** The copy of windstrip that is running. */
export function thisInstallation(): Installation {
  let root = path.dirname(fileURLToPath(import.meta.url));
  while (!existsSync(path.join(root, "package.json")) && root !== path.dirname(root)) {
    root = path.dirname(root);
  }
  const manifest = readFileSync(path.join(root, "package.json"), "utf8");
  return { root, version: (JSON.parse(manifest) as { version: string }).version };
}
