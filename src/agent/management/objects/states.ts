import { StateDisplay } from "../../../../generated/state-display.js";
import { implement, type Implementation } from "../../../lwm2m/index.js";
import type { Look, StateName } from "../../config/index.js";
import type { Unit } from "../../unit/unit.js";
import { defined, writtenOf } from "./written.js";

export function stateObject(unit: Unit, name: StateName): Implementation<typeof StateDisplay> {
  const { settings } = unit;
  const look = (): Look => settings.current.display.layout.states[name];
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
        const { states } = settings.draft.display.layout;
        const edited = defined({ ...states[name], ...writtenOf(values, change) });
        settings.editLayout({ states: { ...states, [name]: edited } });
      },
    },
  });
  unit.on("settings", () => state.changed());
  return state;
}
