import type { SourceContext } from "../context.js";
import { Failure, SensorLost } from "../failure.js";
import type { StationFields } from "../figures/fields.js";
import { valueAt } from "../figures/json.js";
import { isNoValue, MAX_FORCE, numberOf, requiredUnit } from "../figures/reading.js";
import { jsonSource } from "../polling/json-source.js";
import type { CumulusSettings } from "../settings.js";
import { GUST_AND_DIRECTION, type WindSource } from "../source.js";

/** The Belchertown skin of WeeWX writes each speed with its unit. */
const BELCHERTOWN: StationFields = {
  speed: { pointer: "/current/windspeed" },
  gust: { pointer: "/current/windGust" },
  direction: { pointer: "/current/winddir" },
  timestamp: { pointer: "/current/datetime_raw", timeZone: "UTC" },
};

/** Meteotemplate's file always names this build. */
const METEOTEMPLATE_BUILD = 10736;

/**
 * Many programs write Cumulus's gauges file, but not all mean the same by its fields. `avgbearing`
 * is the mean of 10 minutes only in those that name a build or give that period's range. In WeeWX's
 * template it is the day's, in wview's the hour's, and in Meteotemplate's `wspeed` is the day's too.
 */
function presentWindIn(at: (pointer: string) => unknown): { speed: string; direction: string } {
  const build = numberOf(at("/build")) ?? 0;
  if (build === METEOTEMPLATE_BUILD) return { speed: "/wlatest", direction: "/bearing" };
  const hasRange = numberOf(at("/BearingRangeFrom10")) !== numberOf(at("/BearingRangeTo10"));
  const isRecent = build > 0 || hasRange || at("/bearing") === undefined;
  return { speed: "/wspeed", direction: isRecent ? "/avgbearing" : "/bearing" };
}

function windPointer(document: unknown): string {
  const at = (pointer: string): unknown => valueAt(document, pointer);
  return at("/wspeed") === undefined ? BELCHERTOWN.speed.pointer : presentWindIn(at).speed;
}

function fieldsIn(document: unknown): StationFields {
  const at = (pointer: string): unknown => valueAt(document, pointer);
  const isGauges = at("/wspeed") !== undefined;
  const speed = at(windPointer(document));
  if (speed === undefined) throw new Failure("error", "the reply is no gauges file with wind");
  const lost = at("/SensorContactLost");
  if (numberOf(lost) === 1 || /^true$/i.test(String(lost))) {
    throw new SensorLost("the station has lost contact with its sensor");
  }
  if (isNoValue(speed)) {
    throw new SensorLost("the station has no wind from its sensor");
  }
  if (!isGauges) return BELCHERTOWN;
  const unit = requiredUnit("windunit", at("/windunit"));
  if (unit === "Bft" && (numberOf(speed) ?? 0) > MAX_FORCE) {
    throw new Failure("error", 'the unit in windunit is "Bft", but the speed is beyond that scale');
  }
  const present = presentWindIn(at);
  return {
    speed: { pointer: present.speed, unit },
    gust: { pointer: "/wgust" },
    direction: { pointer: present.direction },
    timestamp: { pointer: "/timeUTC", timeZone: "UTC" },
  };
}

/** The gauges file of Cumulus or WeeWX, which a web server goes on serving after they stop. */
export function cumulusSource({ url }: CumulusSettings, context: SourceContext): WindSource {
  const about = { label: "Cumulus or WeeWX", promises: GUST_AND_DIRECTION, minIntervalMs: 1000 };
  return jsonSource({ ...about, request: () => ({ url }), windPointer, fieldsIn }, context);
}
