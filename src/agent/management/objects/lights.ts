import { LightControl } from "../../../../generated/light-control.js";
import { badRequest, implement, type Implementation } from "../../../lwm2m/index.js";
import { checkColour } from "../../config/index.js";
import { FULL_LIGHT, type Light } from "../../unit/settings.js";
import type { Unit } from "../../unit/unit.js";
import { editSegment, segmentFinder, segmentIds } from "./segments.js";
import { accepted, defined, writtenOf } from "./written.js";

const STRIP_INSTANCE = "3311/0";
const MAX_ON_SECONDS = 2 ** 32 - 1;

/** The whole strip. */
export function stripLight(unit: Unit): Implementation<typeof LightControl> {
  const { settings, stripUsage } = unit;
  // Nothing is known of the lamps behind a port expander or a pin.
  const energyIsKnown = (): boolean => !["i2c", "gpio"].includes(unit.config.strip.driver);
  const light = implement(LightControl, {
    participant: settings,
    read: {
      onOff: () => settings.current.strip.on,
      dimmer: () => settings.current.strip.dimmer,
      colour: () => settings.current.strip.colour,
      applicationType: () => settings.current.labels[STRIP_INSTANCE],
      onTime: () => stripUsage.onSeconds,
      cumulativeActivePower: () => (energyIsKnown() ? stripUsage.wattHours : undefined),
    },
    write: {
      // The dimmer keeps its value: full brightness may be more than the power supply gives.
      defaults: () => ({ colour: "", applicationType: undefined }),
      stage(values, change) {
        const { onOff, dimmer, colour, onTime } = writtenOf(values, change);
        if (onTime !== undefined && (onTime < 0 || onTime > MAX_ON_SECONDS)) {
          throw badRequest("On time", `expected 0 to ${MAX_ON_SECONDS} seconds`);
        }
        if (change.written.has("applicationType")) {
          settings.editLabel(STRIP_INSTANCE, values.applicationType);
        }
        const changes = defined({
          on: onOff,
          dimmer,
          colour: colour && accepted(checkColour(colour)),
        });
        if (Object.keys(changes).length > 0) settings.edit("strip", changes);
      },
      commit({ onTime }, { written }) {
        if (written.has("onTime")) stripUsage.onSeconds = Number(onTime);
      },
    },
  });
  unit.on("settings", () => light.changed());
  return light;
}

/** One instance for each segment, with the segment's ID. */
export function segmentLights(unit: Unit): Implementation<typeof LightControl> {
  const { settings } = unit;
  const segment = segmentFinder(unit);
  const lightOf = (id: number): Light => settings.current.display.lights[id] ?? FULL_LIGHT;
  const lights = implement(LightControl, {
    participant: settings,
    instances: () => segmentIds(unit),
    read: {
      onOff: (id) => lightOf(id).on,
      dimmer: (id) => lightOf(id).dimmer,
      colour: (id) => segment(id).colour,
      applicationType: (id) => segment(id).name,
    },
    write: {
      defaults: () => ({ dimmer: FULL_LIGHT.dimmer }),
      stage(values, change) {
        const id = change.instanceId;
        const { onOff, dimmer, colour, applicationType } = writtenOf(values, change);
        editSegment(unit, id, defined({ colour, name: applicationType }));
        const all = settings.draft.display.lights;
        const light = { ...(all[id] ?? FULL_LIGHT), ...defined({ on: onOff, dimmer }) };
        settings.edit("display", { lights: { ...all, [id]: light } });
      },
    },
  });
  unit.on("settings", () => lights.instancesChanged());
  return lights;
}
