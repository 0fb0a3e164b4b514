// Lays out users' modules as the agent expects them in a firmware package.
import { existsSync, realpathSync } from "node:fs";
import path from "node:path";
import { MODULE_NAME, PACKAGED_INDEX } from "../../agent/index.js";
import type { PackedModules } from "../../firmware/index.js";
import { UsageError } from "../failure.js";
import { INTERFACE, isFile, packageJsonIn, SCRIPT, traceModule, type TracedFile } from "./trace.js";

const FOLDER = path.dirname(PACKAGED_INDEX);

/** @param places Each is a module's file or folder. */
export function gatherModules(places: readonly string[]): PackedModules {
  const entries = new Map<string, string>();
  const files = new Map<string, Buffer>();
  for (const place of places) {
    const { name, entry } = moduleAt(place);
    if (entries.has(name)) throw new UsageError(`two modules are named ${name}: rename ${place}`);
    const traced = traceModule(entry);
    const root = commonFolder([...traced.keys()]);
    const inPackage = (file: string): string => `${name}/${path.relative(root, file)}`;
    entries.set(name, inPackage(entry));
    for (const [file, { content }] of [...scopesOf(traced, root), ...traced]) {
      files.set(`${FOLDER}/${inPackage(file)}`, content);
    }
  }
  files.set(PACKAGED_INDEX, json({ format: 1, modules: Object.fromEntries(entries) }));
  return { names: [...entries.keys()], files };
}

function moduleAt(place: string): { name: string; entry: string } {
  if (!existsSync(place)) throw new UsageError(`the module ${place} does not exist`);
  const { base, name: stem } = path.parse(path.resolve(place));
  const name = isFile(place) ? stem : base;
  const entry = isFile(place) ? place : entryIn(place, name);
  if (!SCRIPT.test(entry)) throw new UsageError(`${entry} must be a .mjs, .js or .cjs file`);
  if (!MODULE_NAME.test(name)) {
    const rule = "a letter, then up to 39 letters, digits, - and _";
    throw new UsageError(`rename ${place}: a module's name is ${rule}`);
  }
  return { name, entry: realpathSync(entry) };
}

function entryIn(folder: string, name: string): string {
  const { main } = packageJsonIn(folder) ?? {};
  const names =
    typeof main === "string" ? [main] : [`${name}.mjs`, "index.mjs", `${name}.js`, "index.js"];
  const entry = names.map((each) => path.join(folder, each)).find(isFile);
  if (entry === undefined) throw new UsageError(`${folder} has no ${names.join(" or ")}`);
  return entry;
}

function commonFolder(files: readonly string[]): string {
  let folder = path.dirname(files[0] ?? "");
  while (!files.every((file) => isWithin(folder, file))) folder = path.dirname(folder);
  return folder;
}

function isWithin(folder: string, file: string): boolean {
  return file.startsWith(path.join(folder, path.sep));
}

/**
 * The package.json files that keep each .js file of its kind. Without one it is an ES module, as the
 * slot's own says; and only without one does the slot's own resolve `windstrip/module`.
 */
function scopesOf(
  traced: ReadonlyMap<string, TracedFile>,
  root: string,
): [string, { content: Buffer }][] {
  const scripts = [...traced].filter(([file]) => file.endsWith(".js"));
  const scopes = new Map<string, TracedFile["kind"]>();
  if (scripts.some(([, { kind }]) => kind === "commonjs")) {
    for (const [file, { kind }] of scripts) {
      const folder = path.dirname(file);
      if ((scopes.get(folder) ?? kind) !== kind) {
        throw new UsageError(`${folder} has .js files of both kinds: rename them to .mjs and .cjs`);
      }
      scopes.set(folder, kind);
    }
  }
  const imported = [...traced.keys()].filter((file) => path.basename(file) === "package.json");
  const folders = [...scopes.keys(), ...imported.map((file) => path.dirname(file))];
  for (const [file, { usesInterface }] of traced) {
    if (!usesInterface || !folders.some((folder) => isWithin(folder, file))) continue;
    const cause = `below ${root} is CommonJS in a .js file, or an imported package.json`;
    throw new UsageError(`${file} would not find ${INTERFACE} on a unit, since ${cause}`);
  }
  return [...scopes].map(([folder, type]) => [
    path.join(folder, "package.json"),
    { content: json({ type }) },
  ]);
}

function json(value: object): Buffer {
  return Buffer.from(`${JSON.stringify(value, undefined, 2)}\n`);
}
