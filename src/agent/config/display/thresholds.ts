import { isRecord } from "../../../base/index.js";
import { scaleOf, type End } from "./scale.js";
import { respellUnit, speedIn } from "./spellings.js";
import { DISPLAY_UNITS } from "./types.js";

/** A display as written, with thresholds such as `"10 m/s"` turned into numbers in its own unit. */
export function withPlainThresholds(display: unknown): unknown {
  if (!isRecord(display) || !Array.isArray(display.segments)) return display;
  const unit = DISPLAY_UNITS.find((each) => each === respellUnit(display.unit)) ?? "kn";
  const plain = (written: unknown, end: End): unknown => {
    const speed = speedIn(written);
    if (!speed) return written;
    if (speed.unit === unit) return speed.value;
    return scaleOf(unit).thresholdOf(scaleOf(speed.unit).knotsOf(speed.value, end), end) ?? written;
  };
  const segments = display.segments.map((segment: unknown) => {
    if (!isRecord(segment)) return segment;
    const ends = (["windMin", "windMax"] as const).filter((end) => end in segment);
    return {
      ...segment,
      ...Object.fromEntries(ends.map((end) => [end, plain(segment[end], end)])),
    };
  });
  return { ...display, segments };
}
