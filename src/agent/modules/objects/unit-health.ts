import { UnitHealth } from "../../../../generated/unit-health.js";
import { implement, type Implementation } from "../../../lwm2m/index.js";
import type { Moment } from "../../health.js";
import type { ModuleContext } from "../context.js";

function dateOf(moment: Moment | undefined): Date | undefined {
  return moment?.timeMs === undefined ? undefined : new Date(moment.timeMs);
}

/** The clock is trusted for all of them or for none, so their IDs stay those of their faults. */
function datesOf(moments: readonly Moment[]): Date[] {
  return moments.flatMap((moment) => dateOf(moment) ?? []);
}

export function unitHealthObject(context: ModuleContext): Implementation<typeof UnitHealth> {
  const { unit, troubles, health, payloadVersion } = context;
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
  for (const topic of ["strip", "time"] as const) unit.on(topic, () => object.changed());
  return object;
}
