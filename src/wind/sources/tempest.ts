import { isRecord, parseJson } from "../../base/index.js";
import type { SourceContext } from "../context.js";
import { Ignored, NoWindYet, quoted, SensorLost } from "../failure.js";
import { valueAt } from "../figures/json.js";
import { degreesOf, knotsOf, numberOf, requiredKnots } from "../figures/reading.js";
import type { Sample } from "../listening/average.js";
import { liveAges, OneStation, throttle } from "../listening/guards.js";
import { readDatagrams } from "../listening/links.js";
import { listeningSource } from "../listening-source.js";
import type { TempestSettings } from "../settings.js";
import { GUST_AND_DIRECTION, type Tuning, type WindSource } from "../source.js";

const MAX_DATAGRAM_BYTES = 4096;

/** A message's row of figures, and the places in that. Time comes first in all. */
interface TempestLayout {
  readonly row: string;
  readonly speed: number;
  readonly gust?: number;
  readonly direction: number;
  /** The seconds between samples of the wind. */
  readonly interval?: number;
  readonly volts?: number;
}

const LAYOUTS = new Map<unknown, TempestLayout>([
  ["obs_st", { row: "/obs", speed: 2, gust: 3, direction: 4, interval: 5, volts: 16 }],
  ["obs_sky", { row: "/obs", speed: 5, gust: 6, direction: 7, interval: 13 }],
  ["rapid_wind", { row: "/ob", speed: 1, direction: 2 }],
]);

/** On a low battery it samples once a minute or less, and then has too little for an average. */
const SPARSE_SECONDS = 60;
const LOW_VOLTS = 2.41;
/** A single sample as recent as this shows that the sensor works, whatever the average says. */
const SINGLE_CURRENT_MS = 30_000;
/** In `sensor_status`. */
const WIND_FAILED = 0x40;

/** A WeatherFlow hub's broadcasts. Single samples serve only while no average of a minute comes. */
export function tempestSource({ address }: TempestSettings, context: SourceContext): WindSource {
  const station = new OneStation("wind.stationCode");
  const ages = { summary: liveAges(context), single: liveAges(context) };
  /** The sensor whose last status said that its anemometer has failed. */
  let failedId: string | undefined;
  let lastSingleMs = -Infinity;

  function noteStatus(message: Record<string, unknown>, wanted: string): void {
    const id = String(message.serial_number).toUpperCase();
    if (station.whyIgnored(id, "", wanted) !== undefined) return;
    if ((numberOf(message.sensor_status) ?? 0) & WIND_FAILED) failedId = id;
    else if (failedId === id) failedId = undefined;
  }

  function sampleIn(datagram: Buffer, sender: string, tuning: Tuning): Sample | undefined {
    const ignored = (why: string): Ignored =>
      new Ignored(`a datagram from ${sender} is ignored, since ${why}`);
    if (datagram.length > MAX_DATAGRAM_BYTES) throw ignored("it is over 4 KiB");
    const message = parseJson(datagram.toString());
    if (!isRecord(message) || !message.type) throw ignored("it is not a hub's JSON");
    const wanted = tuning.stationCode.toUpperCase();
    const { type, serial_number: serial } = message;
    if (typeof serial === "string" && type === "device_status") noteStatus(message, wanted);
    const layout = LAYOUTS.get(type);
    if (!layout) return undefined;
    if (typeof serial !== "string") throw ignored("it has no serial number");
    const id = serial.toUpperCase();
    station.throwIfOther(id, `the Tempest ${quoted(serial, 20)}`, wanted);
    const isSummary = layout.gust !== undefined;
    const rows = valueAt(message, layout.row);
    const row: unknown = isSummary && Array.isArray(rows) ? rows.at(-1) : rows;
    const at = (place: number | undefined): unknown => valueAt(row, `/${place}`);
    if (at(layout.speed) === null) {
      // On a low battery it skips single samples, and still gives its average.
      if (!isSummary) return undefined;
      if (context.clock.monotonicMs() < lastSingleMs + SINGLE_CURRENT_MS) return undefined;
      const isSparse = (numberOf(at(layout.interval)) ?? 0) >= SPARSE_SECONDS;
      if (isSparse || (numberOf(at(layout.volts)) ?? Infinity) < LOW_VOLTS) {
        throw new NoWindYet("the Tempest's battery is low, and its next sample has not come");
      }
      throw new SensorLost("the Tempest has no wind from its sensor");
    }
    if (at(layout.speed) === 0 && id === failedId) {
      throw new SensorLost("the Tempest reports that its wind sensor has failed");
    }
    const knots = requiredKnots("the Tempest's speed", at(layout.speed), "m/s");
    const age = ages[isSummary ? "summary" : "single"](at(0), tuning.ageLimitSeconds);
    station.keep(id);
    if (!isSummary) lastSingleMs = context.clock.monotonicMs();
    return {
      knots,
      gustKnots: knotsOf(at(layout.gust), "m/s"),
      // In a calm it sends 0, which is not north.
      directionDegrees: knots > 0 ? degreesOf(at(layout.direction)) : undefined,
      ...age,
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
        const inTurn = throttle(context.clock, signal, sink.ignore);
        const onDatagram = (datagram: Buffer, sender: string): void =>
          inTurn(sender, () => sink.receive(() => sampleIn(datagram, sender, sink.tuning())));
        return readDatagrams(address, onDatagram, signal);
      },
    },
    context,
  );
}
