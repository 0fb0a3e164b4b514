// The section `agent.settings`, which is all that the first release reads. It is still written, so
// that a unit which goes back to that release keeps what it can show.
import { isDeepStrictEqual } from "node:util";
import { checksum } from "../../../host/index.js";
import { checkDisplay, type Config } from "../../config/index.js";
import { withSent, type Patched } from "../../config/remote/index.js";
import { fileSettings, withEdits, type Settings, type State } from "./state.js";

export const FIRST_BLOCKS = ["display", "strip", "wind", "link"] as const;
export type FirstBlock = (typeof FIRST_BLOCKS)[number];

/** A block as servers have left it, and what the file said when they did. */
export type Changes = {
  [B in FirstBlock]?: { readonly file: object; readonly value: Settings[B] };
};

/** A new secret is no reason to drop remote changes, and no trace of one belongs in the state. */
const SECRET_KEYS = /^(token|apiKey|accessCode\d|oidc|password|passkey|headers|fallback)$/;

/** What tells that the user has edited a block: the display itself, else a checksum for each key. */
function markOf(config: Config, block: FirstBlock): object {
  if (block === "display") return config.display;
  const entries = Object.entries(config[block]).filter(
    ([key, value]) => value !== undefined && !SECRET_KEYS.test(key),
  );
  return Object.fromEntries(entries.map(([key, value]) => [key, checksum(JSON.stringify(value))]));
}

export function changesOf({ patched, settings }: State): Changes {
  const { config } = patched.file;
  const file = fileSettings(config);
  const changed = FIRST_BLOCKS.filter((block) => !isDeepStrictEqual(settings[block], file[block]))
    // That release would tune the file's source with them.
    .filter((block) => block !== "wind" || patched.config.wind.source === config.wind.source);
  return Object.fromEntries(
    changed.map((block) => [block, { file: markOf(config, block), value: settings[block] }]),
  );
}

/** Whether the file's block is still the one that the changes were made to. */
export function stillApplies(config: Config, block: FirstBlock, changes: Changes): boolean {
  if (block !== "display") {
    // Only the stored keys count, so one that a later version adds does not look like an edit.
    const now = new Map(Object.entries(markOf(config, block)));
    return Object.entries(changes[block]?.file ?? {}).every(([key, sum]) => now.get(key) === sum);
  }
  // Checking fills in defaults, so one that a later version adds does not look like an edit.
  const file = checkDisplay(changes.display?.file, config.strip.pixels);
  return file.ok && isDeepStrictEqual(file.value, config.display);
}

/** Takes over a block that the first release wrote. Undefined if it does not fit. */
export function imported(
  patched: Patched,
  block: FirstBlock,
  changes: Changes,
): Patched | undefined {
  const { display, strip, wind } = changes;
  let checked;
  if (block === "display" && display) {
    const layout = checkDisplay(display.value.layout, patched.config.strip.pixels);
    checked = layout.ok ? withEdits(patched, { layout: layout.value, tuning: {} }) : layout;
  } else if (block === "strip" && strip) {
    checked = withEdits(patched, { dimmer: strip.value.dimmer, tuning: {} });
  } else if (block === "wind" && wind) {
    const { ageLimitSeconds, ...tuning } = wind.value;
    checked = withEdits(patched, { tuning });
    // A limit that no server chose, and that every reading would outlive, follows the poll interval.
    const isLeftBehind =
      ageLimitSeconds === patched.file.config.wind.ageLimitSeconds &&
      ageLimitSeconds <= tuning.pollIntervalSeconds;
    if (
      checked.ok &&
      !isLeftBehind &&
      checked.value.config.wind.ageLimitSeconds !== ageLimitSeconds
    ) {
      checked = withSent(checked.value, { wind: { ageLimitSeconds } });
    }
  } else {
    return patched;
  }
  return checked.ok ? checked.value : undefined;
}
