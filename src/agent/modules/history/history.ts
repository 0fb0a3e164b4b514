// Delivers every wind reading by Send.
import path from "node:path";
import type { DatedValue } from "../../../lwm2m/index.js";
import type { Reading } from "../../../wind/index.js";
import type { Unit } from "../../unit/unit.js";
import { QUANTITIES, type CurrentWind } from "../../unit/wind/state.js";
import type { BuiltInContext } from "../context.js";
import { publishedAs } from "../objects/sensors.js";
import type { Stamp } from "./dating.js";
import { openDelivery, type DatedReading } from "./delivery.js";
import type { HistoryConfig } from "./keys.js";

/** A source's clock is known to the second, so one reading's time varies this much between polls. */
const SAME_READING_MS = 2000;

type StoredReading = Stamp & Pick<Reading, (typeof QUANTITIES)[number]>;

/** A source that dates its readings gives the same one at each poll until it has a newer. */
function isRepeat(wind: CurrentWind, last: CurrentWind): boolean {
  return (
    wind.reading.ageMs !== undefined &&
    Math.abs(wind.takenMs - last.takenMs) < SAME_READING_MS &&
    QUANTITIES.every((quantity) => wind.reading[quantity] === last.reading[quantity])
  );
}

export async function startHistory(
  context: BuiltInContext,
  settings: HistoryConfig,
): Promise<void> {
  const { unit, log } = context;
  const delivery = await openDelivery<StoredReading>(context, log, {
    folder: path.join(unit.config.stateDir, "outbox"),
    settings,
    valuesOf: (dated) => valuesOf(unit, dated),
  });
  const { outbox } = delivery;
  context.watch("the outbox", () => outbox.pendingMs);
  context.report(() => ({ outbox: { waiting: outbox.count, dropped: outbox.dropped } }));
  let last: CurrentWind | undefined;
  const unsubscribe = unit.onReading((wind) => {
    if (last && isRepeat(wind, last)) return;
    last = wind;
    const { knots, gustKnots, directionDegrees } = wind.reading;
    delivery.add({ knots, gustKnots, directionDegrees }, wind.takenMs);
  });
  context.onStop(() => delivery.stop(unsubscribe));
  delivery.start();
}

function valuesOf(
  { wind, config }: Unit,
  dated: readonly DatedReading<StoredReading>[],
): DatedValue[] {
  // One path after the other lets SenML name each only once.
  return QUANTITIES.flatMap((quantity) =>
    dated.flatMap(({ reading, time }) => {
      const value = reading[quantity];
      if (value === undefined) return [];
      // After a restart the source may not have shown it yet, and a server takes only what we list.
      wind.expect(quantity);
      return { ...publishedAs(quantity, value, config.wind.unit), time };
    }),
  );
}
