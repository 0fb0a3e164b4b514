import { existsSync, statSync } from "node:fs";
import path from "node:path";
import { ConfigError, loadAppearance, loadConfig, renderConfig } from "../../../agent/index.js";
import type { Fault } from "../../../agent/index.js";
import { replaceFile } from "../../../base/index.js";
import { isLoopback, type Leshan, type Psk, type SheetUnit } from "../../../fleet/index.js";
import { printable } from "../../../host/index.js";
import { oneFile, tellIgnored } from "../../config/choice.js";
import { draftError, KEY_FILE, randomKey, withFittingLayout } from "../../config/draft.js";
import { readGiven, readGivenKey, readGivenText } from "../../config/given.js";
import { serverUri, typedSetting, valueIn, withSettings } from "../../config/editing.js";
import { cannotWrite, UsageError } from "../../failure.js";
import { print, table, tellWarnings, warn } from "../../terminal.js";
import { connect, type LeshanOptions } from "./connect.js";
import { unitsInFile } from "./sheet-file.js";

const CONFIG_FILE = "config.json";
const FIRMWARE_KEY_FILE = "firmware.key.pub";
/** A workbook is refused, but must not become a unit's name. */
const SHEET = /\.(csv|tsv|txt|xlsx?|ods)$/i;
const CONFIGURATION = /\.jsonc?$/i;

interface AddOptions extends LeshanOptions {
  readonly csv?: string;
  readonly encoding?: string;
  readonly server?: string;
  readonly config?: string;
  readonly firmwareKey?: string;
  readonly out: string;
  readonly dryRun?: boolean;
}

interface Plan {
  readonly endpoint: string;
  readonly folder: string;
  readonly server: string;
  readonly psk: Psk;
  readonly isInLeshan: boolean;
  readonly files: Files;
  /** The keys that name a file which is not among them. */
  readonly lacking: readonly string[];
}

type Files = Readonly<Record<string, Buffer>>;

/** Checks every unit before it touches any. It never replaces a key or a file, so it may be rerun. */
export async function add(words: string[], options: AddOptions): Promise<void> {
  const config = words
    .filter((word) => CONFIGURATION.test(word))
    .reduce<string | undefined>((file, word) => oneFile(word, file), options.config);
  if (config === undefined) tellIgnored();
  const names = words.filter((word) => !CONFIGURATION.test(word));
  const units = [...names, ...(options.csv ? [options.csv] : [])].flatMap((name) =>
    name === options.csv || SHEET.test(name)
      ? unitsInFile(name, options.encoding)
      : [unitNamed(name)],
  );
  if (units.length === 0) throw new UsageError("name the units, or give --csv FILE");
  refuseRepeats(units.map(({ endpoint }) => endpoint));
  refuseRepeats(units.map(({ endpoint, identity = endpoint }) => identity));
  const leshan = connect(options);
  const plans = await planAll(units, leshan, { ...options, config });
  for (const key of new Set(plans.flatMap(({ lacking }) => lacking))) {
    warn(`${key} names a file that you must put on the units yourself`);
  }

  const rows: string[][] = [];
  try {
    for (const plan of plans)
      rows.push([plan.endpoint, plan.folder, await carryOut(plan, leshan, options)]);
  } finally {
    print(...table(rows));
  }
  const local = plans.find(({ server }) => URL.canParse(server) && isLoopback(new URL(server)));
  if (local) {
    const remedy = "for other machines, remove their config.json and add --server";
    print(printable(`Only this machine can reach ${local.server}: ${remedy}.`));
  }
  if (options.dryRun) return print("This was a dry run: nothing was changed.");
  print(
    "Copy a folder's files to its unit's /etc/windstrip, and run there: sudo windstrip setup --yes --boot-settings",
  );
}

function unitNamed(name: string): SheetUnit {
  if (existsSync(name) && statSync(name).isFile()) {
    throw new UsageError(printable(`${name} is a file: give it by --csv or --config`));
  }
  return { endpoint: name.trim(), settings: [] };
}

/** Some disks do not tell upper from lower case. */
function refuseRepeats(names: readonly string[]): void {
  const seen = new Set<string>();
  for (const name of names) {
    if (seen.has(name.toLowerCase())) throw new UsageError(printable(`"${name}" is given twice`));
    seen.add(name.toLowerCase());
  }
}

/** Stays inside its parent, whatever the endpoint's name. */
function folderName(endpoint: string): string {
  return endpoint.replace(/^[.-]|[^\p{L}\p{N}._-]/gu, (character) =>
    Buffer.from(character).toString("hex").replace(/../g, "%$&"),
  );
}

async function planAll(units: SheetUnit[], leshan: Leshan, options: AddOptions): Promise<Plan[]> {
  if (options.config) tellWarnings(loadAppearance({ file: options.config, env: {} }).warnings);
  const base = options.config ? readGivenText(options.config) : renderConfig().text;
  const other = ["lwm2m.servers", "lwm2m.x509"].find((key) => valueIn(base, key) !== undefined);
  if (other)
    throw new UsageError(`each unit gets one server and a key, so leave ${other} out of --config`);
  const firmwareKey = options.firmwareKey ? readPublicKey(options.firmwareKey) : undefined;
  const inLeshan = await leshan.credentials();
  const inBase = valueIn(base, "lwm2m.server");
  const common = options.server ?? (typeof inBase === "string" ? inBase : await leshan.secureUri());
  return units.map(({ endpoint, identity = endpoint, settings }) => {
    const [own] = settings.find(([key]) => /^lwm2m\.(endpoint|psk\.)/.test(key)) ?? [];
    if (own) throw new UsageError(`the column ${own} would differ from Leshan's entry: remove it`);
    const folder = path.join(options.out, folderName(endpoint));
    const keyFile = path.join(folder, KEY_FILE);
    const psk = { identity, key: existsSync(keyFile) ? readGivenKey(keyFile) : randomKey() };
    const text = withSettings(base, [
      ["lwm2m.endpoint", endpoint],
      ["lwm2m.server", serverUri(common)],
      ["lwm2m.psk", { identity, keyFile: KEY_FILE }],
      ...(firmwareKey ? [["firmware.publicKey", FIRMWARE_KEY_FILE] as const] : []),
      ...settings.map(([key, cell]) => typedSetting(key, cell)),
    ]);
    const files = {
      [KEY_FILE]: Buffer.from(`${psk.key}\n`),
      [CONFIG_FILE]: Buffer.from(withFittingLayout(text)),
      ...(firmwareKey && { [FIRMWARE_KEY_FILE]: firmwareKey }),
    };
    const lacking = checkAsUnit(endpoint, files);
    refuseClash(endpoint, psk, inLeshan, keyFile);
    const isInLeshan = inLeshan.has(endpoint);
    const server = String(valueIn(text, "lwm2m.server"));
    return { endpoint, folder, server, psk, isInLeshan, files, lacking };
  });
}

/** Loads the files as their unit will. Returns the keys that name a further one. */
function checkAsUnit(endpoint: string, files: Files): string[] {
  const NOT_HERE = "is the unit's own";
  const byPath = new Map(Object.entries(files).map(([name, bytes]) => [path.resolve(name), bytes]));
  let found: readonly Fault[];
  try {
    found = loadConfig(
      { file: CONFIG_FILE, env: {}, checking: true },
      { read: (file) => byPath.get(file) ?? NOT_HERE, exists: (file) => byPath.has(file) },
    ).warnings;
  } catch (error) {
    if (!(error instanceof ConfigError)) throw error;
    found = [...error.faults, ...error.warnings];
  }
  const isLacking = ({ cause }: Fault): boolean => cause.includes(NOT_HERE);
  const faults = found.filter((fault) => fault.severity === "error" && !isLacking(fault));
  if (faults.length > 0) throw draftError(faults, endpoint);
  return found.filter(isLacking).map((fault) => fault.path);
}

function readPublicKey(file: string): Buffer {
  const bytes = readGiven(file);
  if (bytes.includes("PUBLIC KEY") && !bytes.includes("PRIVATE KEY")) return bytes;
  throw new UsageError('--firmware-key takes the .pub file from "windstrip firmware keygen"');
}

function refuseClash(
  endpoint: string,
  psk: Psk,
  inLeshan: ReadonlyMap<string, Psk | undefined>,
  keyFile: string,
): void {
  const held = inLeshan.get(endpoint);
  if (inLeshan.has(endpoint) && (held?.key !== psk.key || held.identity !== psk.identity)) {
    const remedy = `leave it out, remove them under Security there, or put its key in ${keyFile}`;
    throw new UsageError(printable(`Leshan has other credentials for ${endpoint}: ${remedy}`));
  }
  for (const [other, theirs] of inLeshan) {
    if (other === endpoint || theirs?.identity !== psk.identity) continue;
    throw new UsageError(printable(`the identity of ${endpoint} is that of ${other} in Leshan`));
  }
}

/** The key is on disk before Leshan has it, so that none is ever lost. Resolves with what was done. */
async function carryOut(plan: Plan, leshan: Leshan, { dryRun }: AddOptions): Promise<string> {
  const kept = [];
  for (const [name, content] of Object.entries(plan.files)) {
    const file = path.join(plan.folder, name);
    if (existsSync(file)) {
      if (name !== KEY_FILE && !readGiven(file).equals(content)) kept.push(name);
    } else if (!dryRun) {
      await replaceFile(file, content).catch((error: unknown) => {
        throw cannotWrite(printable(file), error);
      });
    }
  }
  if (!plan.isInLeshan && !dryRun) await leshan.addPsk(plan.endpoint, plan.psk);
  const done = plan.isInLeshan ? "already in Leshan" : dryRun ? "to add" : "added";
  return kept.length > 0 ? `${done}; kept its own ${kept.join(" and ")}` : done;
}
