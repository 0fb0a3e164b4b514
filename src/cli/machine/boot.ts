// What a Raspberry Pi's boot files must say for each driver (docs/wiring.md).
import type { StripConfig } from "../../agent/index.js";
import { readDeviceIdentity } from "../../host/index.js";
import { spiFrameBytes } from "../../strip/index.js";
import { textOn, type Machine } from "./machine.js";

/** Before Bookworm, the second. From it on, that holds only a note. */
const BOOT_FOLDERS = ["/boot/firmware", "/boot"];
const DEFAULT_SPI_BUFFER_BYTES = 4096;

interface Board {
  readonly model: RegExp;
  /** The sections of config.txt that it reads, beside [all]. */
  readonly filters: readonly string[];
  /** The SPI clock follows the core's, which must therefore stand still. */
  readonly coreClock: readonly string[];
}

const PI_4_CLOCK = ["core_freq=500", "core_freq_min=500"];
const BOARDS: readonly Board[] = [
  { model: /Pi 500/, filters: ["pi5", "pi500"], coreClock: [] },
  { model: /Module 5/, filters: ["pi5", "cm5"], coreClock: [] },
  { model: /Pi 5/, filters: ["pi5"], coreClock: [] },
  { model: /Pi 400/, filters: ["pi4", "pi400"], coreClock: PI_4_CLOCK },
  { model: /Module 4/, filters: ["pi4", "cm4"], coreClock: PI_4_CLOCK },
  { model: /Pi 4/, filters: ["pi4"], coreClock: PI_4_CLOCK },
  { model: /Zero 2/, filters: ["pi0", "pi0w", "pi02"], coreClock: ["core_freq=250"] },
  { model: /Zero W/, filters: ["pi0", "pi0w"], coreClock: ["core_freq=250"] },
  { model: /Zero/, filters: ["pi0"], coreClock: ["core_freq=250"] },
  { model: /3( Model [AB])? Plus/, filters: ["pi3", "pi3+"], coreClock: ["core_freq=250"] },
  { model: /(Pi|Module) 3/, filters: ["pi3"], coreClock: ["core_freq=250"] },
  { model: /Pi 2/, filters: ["pi2"], coreClock: [] },
  { model: /Pi/, filters: ["pi1"], coreClock: [] },
];

/** Undefined for a machine that is no Pi. */
export function boardOf(machine: Machine): Board | undefined {
  const { model = "" } = readDeviceIdentity(machine.root);
  return model.startsWith("Raspberry Pi")
    ? BOARDS.find((each) => each.model.test(model))
    : undefined;
}

export interface BootChange {
  readonly file: string;
  /** What the file lacks. */
  readonly settings: readonly string[];
  /** The whole file, with them. */
  readonly text: string;
}

/** Empty where the boot files will do, or the machine has none. */
export function bootChanges(machine: Machine, strip: StripConfig): BootChange[] {
  const board = boardOf(machine);
  const folder = BOOT_FOLDERS.find((each) => textOn(machine, `${each}/config.txt`) !== undefined);
  if (!board || !folder) return [];
  const changes = [
    configChange(machine, `${folder}/config.txt`, board, linesFor(strip, board)),
    commandLineChange(machine, `${folder}/cmdline.txt`, strip),
  ];
  return changes.filter(({ settings }) => settings.length > 0);
}

function linesFor(strip: StripConfig, board: Board): string[] {
  if (strip.driver === "i2c") return strip.bus === 1 ? ["dtparam=i2c_arm=on"] : [];
  if (strip.driver !== "neopixel") return [];
  if (strip.gpio === 10) return ["dtparam=spi=on", ...board.coreClock];
  // Onboard audio uses the same PWM.
  return strip.gpio === 21 ? [] : ["dtparam=audio=off"];
}

function configChange(machine: Machine, file: string, board: Board, lines: string[]): BootChange {
  const text = textOn(machine, file) ?? "";
  const inForce = settingsIn(text, board);
  const settings = lines.filter((line) =>
    [...settingsIn(line, board)].some(([key, value]) => (inForce.get(key) ?? "off") !== value),
  );
  // A dtparam goes first to the overlay before it, and the stock vc4-kms-v3d has an `audio` too.
  const overlayEnd = inForce.get("dtoverlay") ? ["dtoverlay="] : [];
  // The last line for a key counts, whatever section the file ended in.
  const added = ["", "[all]", "# For windstrip's LEDs", ...overlayEnd, ...settings, ""];
  const ended = text === "" || text.endsWith("\n") ? text : `${text}\n`;
  return { file, settings, text: ended + added.join(text.includes("\r\n") ? "\r\n" : "\n") };
}

/** What this board takes from a config.txt. A section that may or may not apply is ignored. */
function settingsIn(text: string, board: Board): Map<string, string> {
  const settings = new Map<string, string>();
  let applies = true;
  for (const line of text.split("\n").map((each) => each.replace(/#.*/, "").trim())) {
    const filter = /^\[(.*)\]$/.exec(line)?.[1]?.toLowerCase();
    if (filter !== undefined) applies = filter === "all" || board.filters.includes(filter);
    if (filter !== undefined || !applies) continue;
    for (const setting of /^dtparam=(.*)/.exec(line)?.[1]?.split(",") ?? [line]) {
      const [key = "", value = "on"] = setting.split("=").map((part) => part.trim());
      if (key === "audio" && settings.get("dtoverlay")?.startsWith("vc4-kms")) continue;
      settings.set(key === "i2c" ? "i2c_arm" : key, /^(true|yes|1)$/.test(value) ? "on" : value);
    }
  }
  return settings;
}

function commandLineChange(machine: Machine, file: string, strip: StripConfig): BootChange {
  const line = textOn(machine, file)?.trim() ?? "";
  const unchanged = { file, settings: [], text: line };
  // The kernel reads one line, and a Pi that cannot read it does not boot.
  if (strip.driver !== "neopixel" || strip.gpio !== 10 || !/^.+$/.test(line)) return unchanged;
  const frameBytes = spiFrameBytes(strip.pixels, strip.colourOrder);
  const given = [...line.matchAll(/\bspidev\.bufsiz=(\d+)/g)].at(-1)?.[1];
  if (frameBytes <= Number(given ?? DEFAULT_SPI_BUFFER_BYTES)) return unchanged;
  const setting = `spidev.bufsiz=${2 ** Math.ceil(Math.log2(frameBytes))}`;
  return {
    file,
    settings: [setting],
    text: `${line.replace(/ ?\bspidev\.bufsiz=\d+/g, "")} ${setting}\n`,
  };
}
