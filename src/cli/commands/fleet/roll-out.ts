import { existsSync } from "node:fs";
import { readPatchText } from "../../../agent/index.js";
import { isRecord, systemClock } from "../../../base/index.js";
import { loadTools } from "../../../firmware/index.js";
import {
  firmwareChange,
  rollOut,
  roster,
  settingsChange,
  waveSizes,
} from "../../../fleet/index.js";
import type { FleetChange, UnitOutcome, UnitVerdict } from "../../../fleet/index.js";
import { printable } from "../../../host/index.js";
import { readGiven, readGivenText } from "../../config/given.js";
import { settingOf, type Setting } from "../../config/editing.js";
import { ExitCode, numberFlag, UsageError } from "../../failure.js";
import { print, printJson, warn } from "../../terminal.js";
import { connect, type LeshanOptions } from "./connect.js";

interface WaveOptions extends LeshanOptions {
  readonly waves: string;
  readonly wait: string;
  readonly dryRun?: boolean;
  readonly json?: boolean;
}

const VERDICTS: readonly UnitVerdict[] = [
  "changed",
  "unchanged",
  "failed",
  "due",
  "away",
  "skipped",
];
const NAMES_SHOWN = 8;

export async function set(first: string, rest: string[], options: WaveOptions): Promise<void> {
  const isSetting = (word: string): boolean => /^[a-z]\w*(\.\w+)+=/i.test(word);
  const isText = /^\s*[{[]/.test(first);
  const isFile = !isText && (!first.includes("=") || existsSync(first));
  const patch = isFile ? patchIn(readGivenText(first), first) : isText ? patchIn(first) : {};
  const settings = [...(isText || isFile ? [] : [first]), ...rest.filter(isSetting)];
  for (const setting of settings) place(patch, settingOf(setting));
  if (Object.keys(patch).length === 0) throw new UsageError("the patch is empty");
  await roll(
    settingsChange(patch),
    rest.filter((word) => !isSetting(word)),
    options,
  );
}

export async function update(
  file: string,
  patterns: string[],
  options: WaveOptions & { uri?: string; downgrade?: boolean },
): Promise<void> {
  const { uri, downgrade = false } = options;
  if (uri !== undefined && !URL.canParse(uri)) {
    throw new UsageError("--uri takes an address such as https://example.org/1.2.0.wsfw");
  }
  const { manifest } = await (await loadTools()).inspectPackage(file);
  await roll(
    firmwareChange({ manifest, source: uri ?? readGiven(file), downgrade }),
    patterns,
    options,
  );
}

function patchIn(text: string, file?: string): Record<string, unknown> {
  const patch = readPatchText(text, file);
  if (!isRecord(patch)) throw new UsageError("the patch must be keys and values in { }");
  delete patch.$schema;
  return patch;
}

function place(patch: Record<string, unknown>, [key, value]: Setting): void {
  const [name = "", ...below] = key.split(".");
  if (below.length === 0) return void (patch[name] = value);
  const block = patch[name];
  place((patch[name] = isRecord(block) ? block : {}), [below.join("."), value]);
}

async function roll(change: FleetChange, patterns: string[], options: WaveOptions): Promise<void> {
  const { dryRun = false, json } = options;
  const waitSeconds = numberFlag("--wait", options.wait, 1, 7 * 86_400);
  // A wrong flag is reported before Leshan is asked.
  waveSizes(options.waves, 1);
  const members = await roster(connect(options), patterns, warn);
  if (members.length === 0) throw new Error("Leshan knows no unit");
  const say = (line: string): void =>
    json ? void process.stderr.write(`${printable(line)}\n`) : print(printable(line));
  const ended = new Set<string>();

  say(`Asking ${members.length} ${members.length === 1 ? "unit" : "units"}...`);
  const outcomes = await rollOut(members, change, {
    waves: waveSizes(options.waves, members.length),
    waitSeconds,
    dryRun,
    clock: systemClock,
    onWave(number, endpoints) {
      const shown = dryRun ? endpoints : endpoints.slice(0, NAMES_SHOWN);
      const more = endpoints.length - shown.length;
      say(`Wave ${number}: ${shown.join(", ")}${more > 0 ? ` and ${more} more` : ""}`);
    },
    onOutcome(endpoint, { verdict, reason }) {
      const count = `[${ended.add(endpoint).size}/${members.length}]`;
      say(`  ${count} ${endpoint}: ${verdict}${reason ? `, ${reason}` : ""}`);
    },
  });

  const { lines, exitCode } = summaryOf([...outcomes.values()], dryRun);
  lines.forEach(say);
  if (json) printJson([...outcomes].map(([endpoint, outcome]) => ({ endpoint, ...outcome })));
  process.exitCode = exitCode;
}

function summaryOf(
  outcomes: UnitOutcome[],
  dryRun: boolean,
): { lines: string[]; exitCode: number } {
  const count = (verdict: UnitVerdict): number =>
    outcomes.filter((each) => each.verdict === verdict).length;
  const tally = `${VERDICTS.filter(count)
    .map((verdict) => `${count(verdict)} ${verdict}`)
    .join(", ")}.`;
  const lines = [dryRun ? `${tally} This was a dry run: nothing was changed.` : tally];
  if (count("failed") > 0) {
    lines.push("Stopped. Mend the cause and run this again: it goes on where it stopped.");
    return { lines, exitCode: ExitCode.failed };
  }
  if (count("away") > 0 && !dryRun) lines.push("Run this again to catch the units that were away.");
  const isWhole = count("away") + count("skipped") === 0;
  return { lines, exitCode: isWhole ? ExitCode.ok : ExitCode.incomplete };
}
