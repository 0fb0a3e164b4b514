import { isRecord } from "../../../base/index.js";
import type { Tuning } from "../../../wind/index.js";
import { readDisplay } from "../../unit/display/resolve.js";
import { parseDocument } from "../../schema/document.js";
import { Findings, type Checked, type Fault } from "../../schema/faults.js";
import { translateDisplay, translateTuning } from "./translate.js";
import { read } from "../../schema/read.js";
import { Translation } from "./translation.js";
import { TuningSchema } from "../../sources/parts.js";
import type { Display } from "../../unit/display/types.js";
import { defaultAgeLimitSeconds } from "../../sources/keys.js";

/** What a uuApp `gateway` block can change. */
export interface GatewaySettings {
  readonly display: Display;
  readonly tuning: Tuning;
}

/**
 * Applies a `gateway` block from uuApp. What it leaves out stays as in `current`, and its `ledStrip`
 * is ignored. It takes text, since a parsed value has lost the order of segments whose names look
 * like numbers.
 */
export function checkGateway(
  json: string,
  pixels: number,
  current: GatewaySettings,
  onWarning?: (warning: Fault) => void,
): Checked<GatewaySettings> {
  const findings = new Findings();
  const document = parseDocument(json, findings);
  if (document && !isRecord(document.value)) {
    findings.error([], "expected keys and values", "Send the gateway block in { }.");
  }
  if (!document || findings.hasError([])) return findings.verdict<GatewaySettings>(undefined);

  const blocks = { display: { states: {} }, wind: {} };
  const translation = new Translation(document, blocks, findings);
  findings.locate = (path) => document.locate(translation.originOf(path));
  for (const key of ["moduleTimers", "windSurfGuru"]) translation.expect([key]);
  translateDisplay(translation, ["windSurfGuru"]);
  translateTuning(translation, []);

  const states = { ...current.display.states, ...blocks.display.states };
  const merged = { ...current.display, ...blocks.display, states };
  const display = readDisplay(merged, pixels, ["display"], findings);
  const { pollIntervalSeconds, ageLimitSeconds, stationCode } = current.tuning;
  const given = { pollIntervalSeconds, ageLimitSeconds, stationCode, ...blocks.wind };
  const tuning = read(TuningSchema, given, ["wind"], findings);
  // The block has no age limit, and slower polling must not let every reading expire.
  if (tuning && tuning.pollIntervalSeconds > pollIntervalSeconds) {
    const needed = defaultAgeLimitSeconds("uuapp", tuning.pollIntervalSeconds);
    tuning.ageLimitSeconds = Math.max(ageLimitSeconds, needed);
  }
  for (const warning of findings.warnings) onWarning?.(warning);
  return findings.verdict(display && tuning && { display, tuning });
}
