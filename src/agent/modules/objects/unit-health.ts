import { UnitHealth } from "../../../../generated/unit-health.js";
import { implement, type Implementation } from "../../../lwm2m/index.js";
import type { Moment } from "../../health.js";
import { explainStrip } from "../../unit/light/explanation.js";
import type { BuiltInContext } from "../context.js";

/** Last Reading and Load change all the while, and each notification costs data. */
const DRIFT_MS = 15 * 60_000;

function dateOf(moment: Moment | undefined): Date | undefined {
  return moment?.timeMs === undefined ? undefined : new Date(moment.timeMs);
}

/** The clock is trusted for all of them or for none, so their IDs stay those of their faults. */
function datesOf(moments: readonly Moment[]): Date[] | undefined {
  const dates = moments.flatMap((moment) => dateOf(moment) ?? []);
  return dates.length === moments.length ? dates : undefined;
}

export function unitHealthObject(context: BuiltInContext): Implementation<typeof UnitHealth> {
  const { unit, troubles, health, payloadVersion, onStop } = context;
  const object = implement(UnitHealth, {
    read: {
      shows: () => health().shows,
      because: () => health().because,
      faults: () => health().faults.map(({ message }) => message),
      faultsSince: () => datesOf(health().faults.map(({ since }) => since)),
      pastFaults: () => health().pastFaults.map(({ message }) => message),
      pastFaultsEnded: () => datesOf(health().pastFaults.map(({ ended }) => ended)),
      lastReading: () => dateOf(health().lastReading),
      startTime: () => dateOf(health().started),
      load: () => health().load,
      payloadVersion,
    },
  });
  troubles.onChange(() => object.changed());
  unit.on("time", () => object.changed());
  let told = explainStrip(unit);
  // Each reading redraws the strip.
  unit.on("strip", () => {
    const before = told;
    told = explainStrip(unit);
    if (told.shows !== before.shows || told.because !== before.because) object.changed();
  });
  const drift = (): void => {
    object.changed();
    cancelDrift = unit.world.clock.after(DRIFT_MS, drift);
  };
  let cancelDrift = unit.world.clock.after(DRIFT_MS, drift);
  onStop(() => cancelDrift());
  return object;
}
