import { StateDisplay } from "../../../../generated/state-display.js";
import { implement, type Implementation } from "../../../lwm2m/index.js";
import { REMOVED } from "../../schema/merge.js";
import type { Look, StateName } from "../../unit/display/types.js";
import type { Unit } from "../../unit/unit.js";
import { stagePatch, writtenOf } from "./written.js";

export function stateObject(unit: Unit, name: StateName): Implementation<typeof StateDisplay> {
  const { settings } = unit;
  const look = (): Look => unit.config.display.states[name];
  const state = implement(StateDisplay, {
    participant: settings,
    read: {
      name: () => name,
      colour: () => look().colour,
      action: (): string => look().action,
      interval: () => look().interval,
    },
    write: {
      defaults: () => ({ interval: undefined }),
      stage(values, change) {
        const keys = Object.entries(writtenOf(values, change)).map(([key, value]) => [
          key,
          value ?? REMOVED,
        ]);
        if (keys.length > 0)
          stagePatch(unit, change, {
            display: { states: { [name]: Object.fromEntries(keys) as object } },
          });
      },
    },
  });
  unit.on("settings", () => state.changed());
  return state;
}
