import path from "node:path";
import { translateFile } from "../../compat/legacy/translate.js";
import { DEFAULT_PIXELS, DRIVERS } from "../../drivers/catalogue.js";
import type { Fault } from "../../schema/faults.js";
import { withAbsolutePaths } from "../../schema/named-files.js";
import type { JsonObject } from "../../schema/values.js";
import { SOURCES } from "../../sources/catalogue.js";
import { starterDisplay } from "../../unit/display/defaults.js";
import type { Display } from "../../unit/display/types.js";
import { FileSchema } from "../blocks.js";
import { Loading } from "./loading.js";

const LINE_WIDTH = 100;

function namesOf(definitions: readonly { readonly name: string }[]): string {
  return definitions.map(({ name }) => name).join(", ");
}

/** For each block, its comment, and the keys to show while it is not in use. */
const GUIDE: Readonly<Record<string, { about: string[]; examples?: string[] }>> = {
  lwm2m: {
    about: [
      "The LwM2M server. Without one, the strip runs alone.",
      "resume: after a power cut, go on with the registration and the server's observations.",
      "On a metered link, a lifetime of an hour in place of 300 s saves about 1.7 MB a month.",
    ],
    examples: [
      '"endpoint": "pier-1",',
      '"server": "coaps://leshan.example.org:5684",',
      '"psk": { "identity": "pier-1", "keyFile": "psk.key" },',
      '"lifetimeSeconds": 3600,',
      '"resume": true,',
    ],
  },
  strip: { about: [`driver: ${namesOf(DRIVERS)}. ddp is for WLED. brightness: per cent.`] },
  display: {
    about: [
      "Segments fill the strip in order, each by its share, as the wind rises from windMin to windMax.",
      'A blink is "interval" seconds on, then as long off.',
      'schedule: when the strip is lit, such as "Mon-Fri 08:00-20:00; Sat,Sun". Empty means always.',
    ],
  },
  wind: {
    about: [
      "Where the wind comes from. With push, a server writes it. The sources are:",
      `${namesOf(SOURCES)}.`,
    ],
  },
  link: {
    about: ["Where facts about the network link come from: linux, modemmanager or yoctohub."],
    examples: ['"source": "modemmanager",'],
  },
  firmware: {
    about: ['Updates over the air need the public key from "windstrip firmware keygen".'],
    examples: ['"publicKey": "firmware.key.pub",'],
  },
  device: {
    about: ["The zone of the schedule, and the place for sunrise and sunset."],
    examples: ['"timeZone": "Europe/Prague",', '"latitude": 50.08,', '"longitude": 14.42,'],
  },
  page: { about: ["The status page, on this machine only."], examples: ['"port": 8080,'] },
};

/**
 * The text of a commented file: a starter, or the file `from` in our format. That one holds any
 * secrets that `from` holds. Its paths are made absolute when `to` is in another folder.
 * @throws ConfigError when `from` has faults.
 */
export function renderConfig({ from, to }: { from?: string; to?: string } = {}): {
  text: string;
  warnings: readonly Fault[];
} {
  if (from === undefined) return { text: render(starter()), warnings: [] };
  const loading = new Loading({ file: from, env: {} });
  const { written, strip, display } = loading.content(translateFile);
  const { findings } = loading;
  const blocks = { ...written, strip, display: withoutImpliedIds(findings.valueOrThrow(display)) };
  const directory = path.resolve(from, "..");
  const moves = to !== undefined && path.resolve(to, "..") !== directory;
  const text = render(moves ? withAbsolutePaths(FileSchema, blocks, directory) : blocks);
  return { text, warnings: findings.warnings };
}

function starter(): JsonObject {
  return {
    strip: { driver: "virtual", pixels: DEFAULT_PIXELS, brightness: 100 },
    display: starterDisplay(),
    wind: { source: "push" },
  };
}

function withoutImpliedIds(display: Display): object {
  if (display.segments.some(({ id }, index) => id !== index + 1)) return display;
  return { ...display, segments: display.segments.map((each) => ({ ...each, id: undefined })) };
}

function render(blocks: JsonObject): string {
  const names = new Set([...Object.keys(GUIDE), ...Object.keys(blocks)]);
  const sections = [...names].flatMap((name) => {
    const { about = [], examples } = GUIDE[name] ?? {};
    const placeholder = examples && `{\n${examples.map((line) => `    // ${line}\n`).join("")}  }`;
    const body = blocks[name] === undefined ? placeholder : layOut(blocks[name], "  ", name);
    if (body === undefined) return [];
    return `${about.map((line) => `  // ${line}\n`).join("")}  "${name}": ${body}`;
  });
  const heading = '// windstrip configuration. Test it with "windstrip check FILE".';
  return `${heading}\n{\n${sections.join(",\n\n")}\n}\n`;
}

/** JSON, with what fits on one line kept there. */
function layOut(value: unknown, indent: string, key = ""): string {
  if (typeof value !== "object" || value === null) return JSON.stringify(value);
  const inner = `${indent}  `;
  const items = Array.isArray(value)
    ? value.map((item) => layOut(item, inner))
    : Object.entries(value)
        .filter(([, item]) => item !== undefined)
        .map(([name, item]) => `${JSON.stringify(name)}: ${layOut(item, inner, name)}`);
  const [open, close] = Array.isArray(value) ? ["[", "]"] : ["{", "}"];
  const flat = items.length === 0 ? open + close : `${open} ${items.join(", ")} ${close}`;
  const fits = !flat.includes("\n") && `${indent}"${key}": ${flat},`.length <= LINE_WIDTH;
  return fits ? flat : `${open}\n${inner}${items.join(`,\n${inner}`)}\n${indent}${close}`;
}
