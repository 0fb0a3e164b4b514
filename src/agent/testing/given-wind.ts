import { ignore, isRecord } from "../../base/index.js";
import type { Outcome, WindSource } from "../../wind/index.js";
import type { Wind } from "../module.js";
import { refuseOthers } from "../user-modules/slips.js";

/** A source that reports what a test gives it. */
export function givenWind(): WindSource & { give(wind: Wind): void } {
  let report: (outcome: Outcome) => void = ignore;
  return {
    label: "test",
    nature: "measured",
    start: (_, listener) => void (report = listener),
    stop: () => void (report = ignore),
    nextReportDueMs: () => undefined,
    retune: ignore,
    refresh: ignore,
    give(wind) {
      if (!isRecord(wind) || !Number.isFinite(wind.knots)) {
        throw new Error("giveWind takes a reading, such as { knots: 12 }");
      }
      refuseOthers("giveWind: ", wind, ["knots", "gustKnots", "directionDegrees"]);
      report({ kind: "reading", reading: { ...wind } });
    },
  };
}
