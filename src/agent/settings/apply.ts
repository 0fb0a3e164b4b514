// How one change adds to those before it.
import { isDeepStrictEqual } from "node:util";
import { Findings, type Checked } from "../schema/faults.js";
import { amend } from "../schema/merge.js";
import { filtered, recordOf, type JsonObject } from "../schema/values.js";
import { refitDisplay } from "../unit/display/defaults.js";
import { editedSegments, type SegmentEdits } from "../unit/display/edit.js";
import type { Display } from "../unit/display/types.js";
import {
  blockNames,
  pathOf,
  shapeOf,
  type BlockName,
  type Config,
  type SentPatch,
} from "./blocks.js";
import { withConvertedThresholds } from "./change-of-unit.js";
import {
  fileBlock,
  lacksModule,
  unpatched,
  withPatch,
  writtenBlock,
  type Patched,
} from "./patched.js";

type PatchDraft = { [B in BlockName]?: JsonObject };

/** Besides the file's keys, `display` may have `$segments`, which are `SegmentEdits`. */
export function withSent(before: Patched, given: SentPatch): Checked<Patched> {
  const converted = withConvertedThresholds(before, given);
  if (!converted.ok) return converted;
  const sent = converted.value;
  const after = withAll(before, sent);
  if (!after.ok || !echoesAgeLimit(before, sent, after.value.config)) return after;
  const wind = filtered(recordOf(sent.wind), (key) => key !== "ageLimitSeconds");
  return withAll(before, { ...sent, wind });
}

/** Whether the age limit is left to follow the poll interval, since nobody has set it. */
export function ageLimitFollows(patched: Patched): boolean {
  return (writtenBlock(patched, "wind").ageLimitSeconds ?? undefined) === undefined;
}

/**
 * A server that writes back what it has read has not chosen the age limit in it. To pin that one
 * would let every reading expire before the next poll, now or at the next longer interval.
 */
function echoesAgeLimit(before: Patched, sent: SentPatch, { wind }: Config): boolean {
  const { source, pollIntervalSeconds, ageLimitSeconds } = before.config.wind;
  return (
    sent.wind?.ageLimitSeconds === ageLimitSeconds &&
    "pollIntervalSeconds" in sent.wind &&
    ageLimitFollows(before) &&
    (wind.pollIntervalSeconds >= ageLimitSeconds ||
      (wind.source === source && wind.pollIntervalSeconds === pollIntervalSeconds))
  );
}

function withAll(before: Patched, sent: SentPatch): Checked<Patched> {
  const draft: PatchDraft = { ...before.patch };
  for (const block of blockNames(before.file)) {
    const keys = block === "display" ? withSegmentList(before, sent.display) : sent[block];
    if (keys === undefined) continue;
    const inFile = fileBlock(before.file, block);
    draft[block] = keys
      ? amend(shapeOf(before.file, block), inFile, draft[block] ?? {}, keys)
      : undefined;
  }
  if (sent.strip === null || Object.keys(sent.strip ?? {}).some((key) => key !== "brightness")) {
    draft.display = refitted(before, draft);
  }
  const after = withPatch(before, draft);
  if (!after.ok) return after;
  const suspended = after.value.suspended.filter((block) => block in sent);
  return suspended.length > 0 ? refusal(after.value, suspended) : withoutStrayLights(after.value);
}

function withSegmentList(
  { config, file }: Patched,
  display: SentPatch["display"],
): SentPatch["display"] {
  if (!display?.$segments) return display;
  const { $segments, ...keys } = display;
  const layout = { ...config.display, ...(!!keys.segments && { segments: keys.segments }) };
  const segments = editedSegments(
    layout as Display,
    config.strip.pixels,
    $segments as SegmentEdits,
  );
  if (isDeepStrictEqual(segments, config.display.segments) && !keys.segments) return keys;
  // Segments that are the file's again go back to following it.
  const isFiles =
    config.strip.pixels === file.config.strip.pixels &&
    Object.keys(keys).length === 0 &&
    isDeepStrictEqual({ ...config.display, segments }, file.config.display);
  return { ...keys, segments: isFiles ? null : segments };
}

/** LED numbers that only came from the defaults follow the strip, also once a colour was written. */
function refitted(before: Patched, { strip, display }: PatchDraft): JsonObject | undefined {
  if (!display?.segments || display.segments !== before.patch.display?.segments) return display;
  const alone = withPatch(unpatched(before.file), { strip, display: { segments: null } });
  const [from, to] = [before.config.strip.pixels, alone.ok && alone.value.config.strip.pixels];
  if (!to || to === from) return display;
  return { ...display, segments: refitDisplay(before.config.display, from, to).segments };
}

/** Or a segment that is made later would take over the light of one that has gone. */
function withoutStrayLights(patched: Patched): Checked<Patched> {
  const { controls, display } = patched.config;
  const strays = Object.keys(controls.lights).filter(
    (key) => !display.segments.some(({ id }) => String(id) === key),
  );
  if (strays.length === 0) return { ok: true, value: patched };
  const lights = Object.fromEntries(strays.map((key) => [key, null]));
  return withAll(patched, { controls: { lights } });
}

function refusal({ file, patch }: Patched, suspended: readonly BlockName[]): Checked<Patched> {
  const findings = new Findings();
  for (const block of suspended) {
    const cause = lacksModule(file, block, patch)
      ? "it names a source or a driver that is not built in, and that no module in use has"
      : "a secret that a server has set here cannot be read, so send it again first";
    findings.error(pathOf(block), cause, "Or return the block to the file's with null.");
  }
  return findings.verdict<Patched>(undefined);
}
