import { hostname } from "node:os";
import { ConfigError, DRIVER_CHOICES, loadConfig, SOURCE_CHOICES } from "../../../agent/index.js";
import type { Choices, Config } from "../../../agent/index.js";
import type { Clock } from "../../../base/index.js";
import { printable } from "../../../host/index.js";
import { typedSetting, type Setting } from "../../config/editing.js";
import { firstReading, readingText } from "../../machine/first-reading.js";
import { choiceNamed } from "./choices.js";
import { confirm, type Prompter } from "./prompter.js";
import { meansNoServer, type Draft } from "./draft.js";

export const METERED_LIFETIME: Setting = ["lwm2m.lifetimeSeconds", 3600];

/** As a map copies them: `54.43, 10.17` or `54°25'48"N 10°10'12"E`. A lone comma is a decimal one. */
const BETWEEN_COORDINATES =
  /\s*;\s*|(?<=\.\d+°?),\s*|(?<=,\d+°?),?\s+(?=[-\d])|(?<=\d.*[NS])[,\s]+/i;
/** Longer than any position. That pattern's time grows with the square of the length. */
const MAX_POSITION_LENGTH = 100;

export function splitPosition(text: string): string[] {
  return text.length > MAX_POSITION_LENGTH ? [text] : text.split(BETWEEN_COORDINATES, 2);
}

export interface Interview {
  readonly draft: Draft;
  readonly prompter: Prompter;
  readonly clock: Clock;
  readonly isAgentRunning: boolean;
  /** Why this board cannot light the LEDs of a configuration. */
  readonly boardFault: (config: Config) => string | undefined;
  readonly say: (...lines: string[]) => void;
}

export function defaultEndpoint(draft: Draft): string {
  return draft.value("lwm2m.endpoint") ?? hostname();
}

/** False if the source gave none. */
export async function showReading(
  draft: Draft,
  { clock, say, isAgentRunning }: Omit<Interview, "draft" | "prompter" | "boardFault">,
): Promise<boolean> {
  const loaded = await draft.load();
  const { config } = loaded;
  if (isAgentRunning && "address" in config.wind) {
    say(
      "The service may be holding this source's port, so see its reading in: sudo windstrip status",
    );
    return true;
  }
  if (config.wind.source !== "push") say("Asking for a first reading...");
  const outcome = await firstReading(loaded, clock);
  if (!outcome) return true;
  const isReading = outcome.kind === "reading";
  say(
    isReading
      ? `The wind is ${readingText(outcome.reading)}.`
      : printable(`No reading: ${outcome.reason}`),
  );
  return isReading;
}

export async function interview(parts: Interview): Promise<void> {
  const { draft, prompter, say } = parts;
  // A fault of the file's own, such as a lost key file, would refuse every answer for ever.
  if (draft.original !== undefined) loadConfig({ file: draft.file, env: {}, checking: true });
  do await untilRight(say, () => choose(parts, "strip.driver", "LEDs", DRIVER_CHOICES));
  while (!(await fitToBoard(parts)));
  do await untilRight(say, () => choose(parts, "wind.source", "Wind source", SOURCE_CHOICES));
  while (
    !(await showReading(draft, parts)) &&
    !(await confirm(prompter, "Keep this source anyway?", false))
  );
  const { servers, bootstrap } = draft.config().lwm2m;
  if (draft.value("lwm2m.server") === undefined && (servers.length > 0 || bootstrap)) {
    return say("", "The file's servers stay as they are.");
  }
  await untilRight(say, () => askServer(parts));
}

/** False if the board cannot light the LEDs as chosen, and the way that it can is declined. */
async function fitToBoard({ draft, prompter, boardFault, say }: Interview): Promise<boolean> {
  const fault = boardFault(draft.config());
  if (!fault) return true;
  say(printable(`These LEDs would stay dark: ${fault}.`));
  const question = "GPIO 10 works on every Pi. Will you put the data wire there, on header pin 19?";
  if (!(await confirm(prompter, question, true))) return false;
  try {
    draft.change([
      ["strip.gpio", 10],
      ["strip.via", undefined],
    ]);
    return true;
  } catch (error) {
    // The strip may be too long for SPI.
    if (!(error instanceof ConfigError)) throw error;
    say(error.message);
    return false;
  }
}

async function untilRight(say: Interview["say"], step: () => Promise<void>): Promise<void> {
  for (;;) {
    try {
      return await step();
    } catch (error) {
      if (!(error instanceof ConfigError)) throw error;
      say(error.message);
    }
  }
}

async function choose(
  parts: Interview,
  key: string,
  title: string,
  choices: Choices,
): Promise<void> {
  const { draft, prompter, say } = parts;
  const names = Object.keys(choices);
  const block = key.split(".")[0];
  say(
    "",
    ...names.map(
      (name, at) => `  ${String(at + 1).padStart(2)}  ${name.padEnd(12)} ${choices[name]?.about}`,
    ),
  );
  const present = draft.original === undefined ? undefined : draft.value(key);
  const typed = await prompter.ask(title, present ?? names[0]);
  const name = choiceNamed(typed, choices);
  const settings = newChoice(draft, key, typed, choices);
  const asks = choices[name]?.asks ?? [];
  const isSame = settings.length === 0;
  let pastedLongitude: string | undefined;
  for (const { key: part, text, proposal, isSecret } of asks) {
    const old = isSame || part === "pixels" ? draft.value(`${block}.${part}`) : undefined;
    const keepsSecret = isSecret && old !== undefined;
    let given = await prompter.ask(
      keepsSecret ? `${text} (Enter keeps it)` : text,
      keepsSecret ? "" : (pastedLongitude ?? old ?? proposal),
    );
    if (part === "latitude") [given = "", pastedLongitude] = splitPosition(given);
    if (given !== "") settings.push(typedSetting(`${block}.${part}`, given));
  }
  draft.change(name === "gpio" ? [...settings, ["strip.pixels", undefined]] : settings);
  await draft.load();
}

/** Nothing where the file has that choice in any spelling, since a new one drops the old one's keys. */
export function newChoice(draft: Draft, key: string, typed: string, choices: Choices): Setting[] {
  const name = choiceNamed(typed, choices);
  if (name === choiceNamed(draft.value(key) ?? "", choices)) return [];
  // What a module brings keeps its capitals.
  return [[key, Object.hasOwn(choices, name) ? name : typed.trim()]];
}

async function askServer({ draft, prompter, say }: Interview): Promise<void> {
  say("", "An LwM2M server lets you watch, configure and update the unit from afar.");
  const answer = await prompter.ask(
    "Its name or URI, or none",
    draft.value("lwm2m.server") ?? "none",
  );
  if (meansNoServer(answer)) return draft.change([], { server: answer, endpoint: "" });
  const endpoint = await prompter.ask("This unit's name there", defaultEndpoint(draft));
  const isMetered = Number(draft.value(METERED_LIFETIME[0])) >= 3600;
  const question = "Is the link metered? A lifetime of an hour saves about 1.7 MB a month";
  const metered = await confirm(prompter, question, isMetered);
  const lifetime: Setting[] =
    metered === isMetered ? [] : [metered ? METERED_LIFETIME : [METERED_LIFETIME[0], undefined]];
  draft.change(lifetime, { server: answer, endpoint });
}
