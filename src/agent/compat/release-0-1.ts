// The section `agent.settings`, which is all that release 0.1.0 reads. It is still written, so that
// a unit which goes back to that release keeps what it can show.
import { isDeepStrictEqual } from "node:util";
import { checksum } from "../../host/index.js";
import type { Tuning } from "../../wind/index.js";
import { holdsSecret, shapeAt } from "../schema/shape.js";
import { filtered, type JsonObject } from "../schema/values.js";
import { withSent } from "../settings/apply.js";
import { BLOCKS, type BlockName, type Config, type SentPatch } from "../settings/blocks.js";
import { FULL_LIGHT, type Controls } from "../settings/controls.js";
import type { Patched } from "../settings/patched.js";
import { dimmerPatch, displayPatch, tuningPatch } from "../settings/resource-patches.js";
import { tuningOf } from "../sources/keys.js";
import { checkDisplay } from "../unit/display/resolve.js";
import type { Display } from "../unit/display/types.js";

export const FIRST_BLOCKS = ["display", "strip", "wind", "link"] as const;
export type FirstBlock = (typeof FIRST_BLOCKS)[number];

/** What single resources show, under the name of the file's block whose edit resets it. */
interface ResourceValues {
  readonly display: { readonly layout: Display; readonly lights: Controls["lights"] };
  readonly strip: { readonly on: boolean; readonly dimmer: number; readonly colour: string };
  readonly wind: Tuning;
  readonly link: { readonly collectionPeriodSeconds: number };
}

/** A block as servers have left it, and what the file said when they did. */
export type FirstSection = {
  [B in FirstBlock]?: { readonly file: object; readonly value: ResourceValues[B] };
};

/** The controls that go when the file's block is edited. */
const CONTROLS_OF: { readonly [B in BlockName]?: readonly (keyof Controls)[] } = {
  display: ["lights"],
  strip: ["on", "colour"],
  link: ["collectionPeriodSeconds"],
};

function valuesOf({ display, strip, wind, controls }: Config): ResourceValues {
  const { on, colour, collectionPeriodSeconds } = controls;
  const lights = filtered(controls.lights, (_, light) => !isDeepStrictEqual(light, FULL_LIGHT));
  return {
    display: { layout: display, lights: lights as Controls["lights"] },
    strip: { on, dimmer: Math.round(strip.brightness), colour },
    wind: tuningOf(wind),
    link: { collectionPeriodSeconds },
  };
}

/**
 * What tells that the user has edited a block: the display itself, else a checksum for each key. A
 * new secret is no reason to drop remote changes, and no trace of one belongs in the state.
 */
function fingerprintOf(config: Config, block: FirstBlock): object {
  if (block === "display") return config.display;
  const entries = Object.entries(config[block]).filter(
    ([key, value]) => value !== undefined && !holdsSecret(shapeAt(BLOCKS[block].schema, key)),
  );
  return Object.fromEntries(entries.map(([key, value]) => [key, checksum(JSON.stringify(value))]));
}

export function firstSectionOf({ file, config }: Patched): FirstSection {
  const [inFile, inForce] = [valuesOf(file.config), valuesOf(config)];
  const changed = FIRST_BLOCKS.filter((block) => !isDeepStrictEqual(inForce[block], inFile[block]))
    // That release would tune the file's source with them.
    .filter((block) => block !== "wind" || config.wind.source === file.config.wind.source);
  return Object.fromEntries(
    changed.map((block) => [
      block,
      { file: fingerprintOf(file.config, block), value: inForce[block] },
    ]),
  );
}

/** The controls that the section holds, as keys of a patch. */
export function controlsIn({ display, strip, link }: FirstSection): JsonObject {
  const { on, colour } = strip?.value ?? {};
  const lights = display?.value.lights ?? {};
  return {
    ...(on === false && { on }),
    ...(colour && { colour }),
    ...(Object.keys(lights).length > 0 && { lights }),
    ...(link?.value.collectionPeriodSeconds && link.value),
  };
}

/** Without the controls that belong to these blocks. */
export function withoutControlsOf<P extends SentPatch>(patch: P, blocks: readonly BlockName[]): P {
  if (!patch.controls) return patch;
  const gone: readonly string[] = blocks.flatMap((block) => CONTROLS_OF[block] ?? []);
  return { ...patch, controls: filtered(patch.controls, (key) => !gone.includes(key)) };
}

/** Whether the file's block is still the one that the changes were made to. */
export function stillApplies(config: Config, block: FirstBlock, section: FirstSection): boolean {
  if (block !== "display") {
    // Only the stored keys count, so one that a later version adds does not look like an edit.
    const now = new Map(Object.entries(fingerprintOf(config, block)));
    return Object.entries(section[block]?.file ?? {}).every(([key, sum]) => now.get(key) === sum);
  }
  // Checking fills in defaults, so one that a later version adds does not look like an edit.
  const file = checkDisplay(section.display?.file, config.strip.pixels);
  return file.ok && isDeepStrictEqual(file.value, config.display);
}

/** Takes over a block that release 0.1.0 wrote. Undefined if it does not fit. */
export function imported(
  patched: Patched,
  block: FirstBlock,
  { display, strip, wind }: FirstSection,
): Patched | undefined {
  let checked;
  if (block === "display" && display) {
    const layout = checkDisplay(display.value.layout, patched.config.strip.pixels);
    checked = layout.ok ? withSent(patched, displayPatch(patched, layout.value)) : layout;
  } else if (block === "strip" && strip) {
    checked = withSent(patched, dimmerPatch(patched, strip.value.dimmer));
  } else if (block === "wind" && wind) {
    const { ageLimitSeconds, ...tuning } = wind.value;
    checked = withSent(patched, tuningPatch(patched, tuning));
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
