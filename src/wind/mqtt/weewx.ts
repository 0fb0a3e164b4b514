// The names that WeeWX gives to the wind, in its documents and its topics.
import { isRecord } from "../../base/index.js";
import type { StationFields, StationSpeedField } from "../figures/fields.js";
import { pointerTo } from "../figures/json.js";
import { isNoValue, knotsOf } from "../figures/reading.js";
import type { SpeedUnit } from "../settings.js";
import { stationUnitOf, type StationUnit } from "../unit-names.js";

/** WeeWX's `usUnits`, for names that carry no unit. */
const UNIT_SYSTEMS: Readonly<Record<number, SpeedUnit>> = { 1: "mph", 16: "km/h", 17: "m/s" };
/** As in `windSpeed_max_mph`, `windSpeed_day_avg` or `windGust_dir`. */
const OTHER_FIGURE = /_(max|min|hi|high|lo|low|sum|dir|day|today|yesterday|week|month|year)(_|$)/i;

/** As in `windSpeed_mph`, `windSpeed_km_per_hour` or `wind_avg_m_s`. */
export function unitInName(name: string): StationUnit | undefined {
  const words = lastLevelOf(name).split("_").slice(1);
  return [3, 2, 1].map((count) => stationUnitOf(words.slice(-count).join("_"))).find(Boolean);
}

/** Whether a key, or a topic's last level, names the present value of an observation. */
export function isNameOf(observation: string, name: string): boolean {
  const last = lastLevelOf(name);
  return last === observation || (last.startsWith(`${observation}_`) && !OTHER_FIGURE.test(last));
}

function lastLevelOf(name: string): string {
  return name.slice(name.lastIndexOf("/") + 1);
}

export function weewxFields(document: unknown): StationFields | undefined {
  if (!isRecord(document)) return undefined;
  const system = UNIT_SYSTEMS[Number(document.usUnits)];
  const find = (name: string): (StationSpeedField & { value: unknown }) | undefined => {
    const key = Object.keys(document).find((each) => isNameOf(name, each));
    if (key === undefined) return undefined;
    const unit = key === name ? system : unitInName(key);
    return { pointer: pointerTo(key), unit, value: document[key] };
  };
  /** A Davis console's packet has the figure of the moment, and beside it that of 10 minutes. */
  const field = (name: string): StationSpeedField | undefined => {
    const [moment, period] = [find(name), find(`${name}10`)];
    const isUsable = period && knotsOf(period.value, period.unit) !== undefined;
    return moment && isUsable && !isNoValue(moment.value) ? period : moment;
  };
  const speed = field("windSpeed");
  const timestamp = document.dateTime === undefined ? undefined : { pointer: "/dateTime" };
  return speed && { speed, gust: field("windGust"), direction: { pointer: "/windDir" }, timestamp };
}
