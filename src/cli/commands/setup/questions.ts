import { hostname } from "node:os";
import { ConfigError, loadConfig, type Config } from "../../../agent/index.js";
import type { Clock } from "../../../base/index.js";
import { printable } from "../../../host/index.js";
import { typedSetting, type Setting } from "../../config/editing.js";
import { firstReading, readingText } from "../../machine/first-reading.js";
import { confirm, type Dialogue } from "./dialogue.js";
import { NO_SERVER, type Draft } from "./draft.js";

export const METERED_LIFETIME: Setting = ["lwm2m.lifetimeSeconds", 3600];

type Question = readonly [key: string, text: string, fallback?: string];
type Choices = Readonly<Record<string, { about: string; asks?: readonly Question[] }>>;

const PIXELS: Question = ["pixels", "How many LEDs", "16"];
const DRIVERS: Choices = {
  neopixel: {
    about: "a WS2812, WS2812B or SK6812 strip",
    asks: [PIXELS, ["gpio", "The data wire's GPIO (header pin 19 is GPIO 10)", "10"]],
  },
  ddp: {
    about: "a WLED controller on the network",
    asks: [PIXELS, ["host", "Its name or address"]],
  },
  i2c: { about: "single LEDs on an MCP23016", asks: [PIXELS] },
  gpio: { about: "one LED a pin", asks: [["leds", "Their names in /sys/class/leds, with commas"]] },
  virtual: { about: "none yet", asks: [PIXELS] },
};

const SOURCES: Choices = {
  "open-meteo": {
    about: "a forecast for your place; needs no station",
    asks: [
      ["latitude", "Latitude"],
      ["longitude", "Longitude"],
    ],
  },
  weatherlink: { about: "a Davis WeatherLink Live", asks: [["host", "Its name or address"]] },
  vantage: {
    about: "a Davis Vantage console",
    asks: [["address", "Its device, or the name or address of its logger"]],
  },
  ecowitt: { about: "an Ecowitt gateway", asks: [["host", "Its name or address"]] },
  tempest: { about: "a Tempest hub on this network" },
  cumulus: { about: "Cumulus or WeeWX", asks: [["url", "The URL of realtime.txt"]] },
  holfuy: {
    about: "a Holfuy station",
    asks: [
      ["stationCode", "Its number"],
      ["apiKey", "Its API key"],
    ],
  },
  nmea: {
    about: "NMEA 0183",
    asks: [["address", "Its device, tcp://host:port or udp://address:port"]],
  },
  mqtt: {
    about: "an MQTT topic",
    asks: [
      ["url", "The broker's URL"],
      ["topic", "The topic"],
    ],
  },
  http: {
    about: "any JSON over HTTP",
    asks: [
      ["url", "Its URL"],
      ["speed.pointer", "The speed's JSON Pointer"],
      ["speed.unit", "The speed's unit", "kn"],
    ],
  },
  push: { about: "written by the LwM2M server" },
  simulated: { about: "made up, to try things out" },
};

/** As a map copies them: `54.43, 10.17` or `54°25'48"N 10°10'12"E`. A lone comma is a decimal one. */
const BETWEEN_COORDINATES =
  /\s*;\s*|(?<=\.\d+°?),\s*|(?<=,\d+°?),?\s+(?=[-\d])|(?<=\d.*[NS])[,\s]+/i;

export interface Interview {
  readonly draft: Draft;
  readonly dialogue: Dialogue;
  readonly clock: Clock;
  readonly isAgentRunning: boolean;
  readonly say: (...lines: string[]) => void;
}

export function defaultEndpoint(draft: Draft): string {
  return draft.value("lwm2m.endpoint") ?? hostname();
}

/** False if the source gave none. */
export async function showReading(
  config: Config,
  { clock, say, isAgentRunning }: Omit<Interview, "draft" | "dialogue">,
): Promise<boolean> {
  if (isAgentRunning && "address" in config.wind) {
    say(
      "The service may be holding this source's port, so see its reading in: sudo windstrip status",
    );
    return true;
  }
  if (config.wind.source !== "push") say("Asking for a first reading...");
  const outcome = await firstReading(config, clock);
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
  const { draft, dialogue, say } = parts;
  // A fault of the file's own, such as a lost key file, would refuse every answer for ever.
  if (draft.original !== undefined) loadConfig({ file: draft.file, env: {}, checking: true });
  await untilRight(say, () => choose(parts, "strip.driver", "LEDs", DRIVERS));
  do await untilRight(say, () => choose(parts, "wind.source", "Wind source", SOURCES));
  while (
    !(await showReading(draft.config(), parts)) &&
    !(await confirm(dialogue, "Keep this source anyway?", false))
  );
  const { servers, bootstrap } = draft.config().lwm2m;
  if (draft.value("lwm2m.server") === undefined && (servers.length > 0 || bootstrap)) {
    return say("", "The file's servers stay as they are.");
  }
  await untilRight(say, () => askServer(parts));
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
  const { draft, dialogue, say } = parts;
  const names = Object.keys(choices);
  const block = key.split(".")[0];
  say(
    "",
    ...names.map(
      (name, at) => `  ${String(at + 1).padStart(2)}  ${name.padEnd(12)} ${choices[name]?.about}`,
    ),
  );
  const present = draft.original === undefined ? undefined : draft.value(key);
  const answer = (await dialogue.ask(title, present ?? names[0])).toLowerCase();
  const name = choiceNamed(answer, choices);
  const settings: Setting[] = [[key, name]];
  const asks = choices[name]?.asks ?? [];
  const isSame = name === draft.value(key);
  let pastedLongitude: string | undefined;
  for (const [part, text, fallback] of asks) {
    const old = isSame || part === "pixels" ? draft.value(`${block}.${part}`) : undefined;
    const isSecret = part === "apiKey" && old !== undefined;
    let given = await dialogue.ask(
      isSecret ? `${text} (Enter keeps it)` : text,
      isSecret ? "" : (pastedLongitude ?? old ?? fallback),
    );
    if (part === "latitude") [given = "", pastedLongitude] = given.split(BETWEEN_COORDINATES, 2);
    if (given !== "") settings.push(typedSetting(`${block}.${part}`, given));
  }
  draft.change(name === "gpio" ? [...settings, ["strip.pixels", undefined]] : settings);
}

/** By its number, its name, or a word that only its description has, such as WLED. */
function choiceNamed(answer: string, choices: Choices): string {
  const names = Object.keys(choices);
  if (names.includes(answer)) return answer;
  const [only, other] = names.filter((name) =>
    choices[name]?.about
      .toLowerCase()
      .split(/[ ,;]+/)
      .includes(answer),
  );
  return names[Number(answer) - 1] ?? (only && !other ? only : answer);
}

async function askServer({ draft, dialogue, say }: Interview): Promise<void> {
  say("", "An LwM2M server lets you watch, configure and update the unit from afar.");
  const answer = await dialogue.ask(
    "Its name or URI, or none",
    draft.value("lwm2m.server") ?? "none",
  );
  if (NO_SERVER.test(answer)) return draft.change([], { server: answer, endpoint: "" });
  const endpoint = await dialogue.ask("This unit's name there", defaultEndpoint(draft));
  const isMetered = Number(draft.value(METERED_LIFETIME[0])) >= 3600;
  const question = "Is the link metered? A lifetime of an hour saves about 1.7 MB a month";
  const metered = await confirm(dialogue, question, isMetered);
  const lifetime: Setting[] =
    metered === isMetered ? [] : [metered ? METERED_LIFETIME : [METERED_LIFETIME[0], undefined]];
  draft.change(lifetime, { server: answer, endpoint });
}
