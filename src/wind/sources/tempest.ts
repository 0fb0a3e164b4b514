import { parseJson } from "../../base/index.js";
import type { SourceContext } from "../context.js";
import { quoted, SensorLost } from "../failure.js";
import { valueAt } from "../figures/json.js";
import { degreesOf, knotsOf, requiredKnots } from "../figures/reading.js";
import type { Sample } from "../listening/average.js";
import { liveAges, OneStation, throttle } from "../listening/guards.js";
import { readDatagrams } from "../listening/links.js";
import { listeningSource } from "../listening-source.js";
import type { TempestSettings } from "../settings.js";
import { GUST_AND_DIRECTION, type Tuning, type WindSource } from "../source.js";

const MAX_DATAGRAM_BYTES = 4096;

/** For each type of message, its row of figures and the places in that. Time comes first in all. */
const LAYOUTS = new Map<unknown, { row: string; speed: number; gust?: number; direction: number }>([
  ["obs_st", { row: "/obs", speed: 2, gust: 3, direction: 4 }],
  ["obs_sky", { row: "/obs", speed: 5, gust: 6, direction: 7 }],
  ["rapid_wind", { row: "/ob", speed: 1, direction: 2 }],
]);

/** A WeatherFlow hub's broadcasts. Single samples serve only while no average of a minute comes. */
export function tempestSource({ address }: TempestSettings, context: SourceContext): WindSource {
  const station = new OneStation(context, "wind.stationCode");
  const ages = { summary: liveAges(context), single: liveAges(context) };

  function sampleIn(datagram: Buffer, tuning: Tuning): Sample | undefined {
    const message = parseJson(datagram.toString());
    const layout = LAYOUTS.get(valueAt(message, "/type"));
    const serial = valueAt(message, "/serial_number");
    if (!layout || typeof serial !== "string") return undefined;
    const [id, wanted] = [serial.toUpperCase(), tuning.stationCode.toUpperCase()];
    if (!station.admits(id, `the Tempest ${quoted(serial, 20)}`, wanted)) return undefined;
    const isSummary = layout.gust !== undefined;
    const rows = valueAt(message, layout.row);
    const row: unknown = isSummary && Array.isArray(rows) ? rows.at(-1) : rows;
    const at = (place: number | undefined): unknown => valueAt(row, `/${place}`);
    if (at(layout.speed) === null) {
      // On a low battery it skips single samples, and still gives its average.
      if (!isSummary) return undefined;
      throw new SensorLost("the Tempest has no wind from its sensor");
    }
    const knots = requiredKnots("the Tempest's speed", at(layout.speed), "m/s");
    const ageMs = ages[isSummary ? "summary" : "single"](at(0), tuning.ageLimitSeconds);
    station.keep(id);
    return {
      knots,
      gustKnots: knotsOf(at(layout.gust), "m/s"),
      // In a calm it sends 0, which is not north.
      directionDegrees: knots > 0 ? degreesOf(at(layout.direction)) : undefined,
      ageMs,
      isSummary,
      rank: isSummary ? 1 : 0,
    };
  }

  return listeningSource(
    {
      label: "Tempest",
      promises: GUST_AND_DIRECTION,
      silence: `no wind comes from a Tempest to ${address}`,
      holdMs: 90_000,
      listen(sink, signal) {
        const inTurn = throttle(context.clock, signal);
        const onDatagram = (datagram: Buffer, sender: string): void => {
          if (datagram.length > MAX_DATAGRAM_BYTES) return;
          inTurn(sender, () => sink.receive(() => sampleIn(datagram, sink.tuning())));
        };
        return readDatagrams(address, onDatagram, signal);
      },
    },
    context,
  );
}
