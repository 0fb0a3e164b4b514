import { mkdir, readdir, readFile, stat, writeFile } from "node:fs/promises";
import path from "node:path";
import type { LeshanProgram } from "./editions.js";
import { LOOPBACK, type LeshanPorts } from "./ports.js";

/** Leshan's own definitions of these stay in force. */
const CORE_OBJECT_IDS = [0, 1, 2, 3, 4, 5, 6, 7, 21];

/** The host and port flags of the demo's further listeners, which would take every interface. */
const UNUSED_LISTENERS = [
  ["-jh", "-jp"],
  ["-th", "-tp"],
  ["-tsh", "-tsp"],
] as const;

export interface LeshanSettings {
  /** DDF files, or folders of them. Of two for the same object and version, the later counts. */
  readonly ddf?: readonly string[];
  /** Further flags. */
  readonly flags?: readonly string[];
  /** Further files for its working folder, by name. */
  readonly files?: Readonly<Record<string, string>>;
}

export async function prepareFolder(
  folder: string,
  { ddf = [], files = {} }: LeshanSettings,
): Promise<void> {
  await mkdir(path.join(folder, "models"));
  for (const file of (await Promise.all(ddf.map(ddfFilesAt))).flat()) {
    const xml = await readFile(file, "utf8");
    const id = /<ObjectID>\s*(\d+)/.exec(xml)?.[1];
    const version = /<ObjectVersion>\s*([\d.]+)/.exec(xml)?.[1] ?? "1.0";
    if (id === undefined || CORE_OBJECT_IDS.includes(Number(id))) continue;
    await writeFile(path.join(folder, "models", `${id}-${version}.xml`), xml);
  }
  for (const [name, text] of Object.entries(files)) await writeFile(path.join(folder, name), text);
}

async function ddfFilesAt(place: string): Promise<string[]> {
  if (!(await stat(place)).isDirectory()) return [place];
  const names = (await readdir(place)).filter((name) => name.endsWith(".xml"));
  return names.sort().map((name) => path.join(place, name));
}

export function leshanArguments({ flags }: LeshanProgram, ports: LeshanPorts): string[] {
  const args = [
    ...["-lh", LOOPBACK, "-lp", ports.coap, "-slh", LOOPBACK, "-slp", ports.coaps],
    ...["-wh", LOOPBACK, "-wp", ports.web, "-m", "models"],
  ];
  for (const [hostFlag, portFlag] of UNUSED_LISTENERS) {
    if (flags.includes(hostFlag)) args.push(hostFlag, LOOPBACK, portFlag, 0);
  }
  return args.map(String);
}
