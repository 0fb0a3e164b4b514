// Thresholds keep their meaning when a display's unit changes: 27 knots must not become 27 m/s.
import { omitUndefined } from "../../../base/index.js";
import { defaultSegments } from "./defaults.js";
import { scaleOf, type End } from "./scale.js";
import type { Display, DisplaySegment, DisplayUnit } from "./types.js";

/** The segments with their thresholds in another unit, or else why they have none there. */
export function segmentsIn(unit: DisplayUnit, display: Display): DisplaySegment[] | string {
  const from = display.unit ?? "kn";
  // The default bands have forces of their own, since their knots lie between those of Beaufort.
  const [bandsFrom, bandsTo] = [defaultSegments(16, from), defaultSegments(16, unit)];
  const converted: DisplaySegment[] = [];
  for (const segment of display.segments) {
    const convert = (end: End): number | undefined => {
      const value = segment[end];
      if (value === undefined) return undefined;
      const exact = scaleOf(unit).thresholdOf(scaleOf(from).knotsOf(value, end), end);
      if (exact === undefined) return NaN;
      return unit === "kn" ? Math.round(exact * 10) / 10 : scaleOf(unit).threshold(exact);
    };
    const band = bandsFrom.findIndex(
      ({ windMin, windMax }) => windMin === segment.windMin && windMax === segment.windMax,
    );
    const { windMin = NaN, windMax } = bandsTo[band] ?? {
      windMin: convert("windMin"),
      windMax: convert("windMax"),
    };
    if (Number.isNaN(windMin) || Number.isNaN(windMax)) {
      return `the thresholds of segment ${segment.id} cannot be given in ${unit}`;
    }
    converted.push(omitUndefined({ ...segment, windMin, windMax }));
  }
  return converted;
}
