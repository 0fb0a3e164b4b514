import { LightControl } from "../../../../generated/light-control.js";
import { badRequest, implement, type Implementation } from "../../../lwm2m/index.js";
import { checkColour } from "../../unit/display/resolve.js";
import { FULL_LIGHT, type SegmentLight } from "../../settings/controls.js";
import { dimmerPatch } from "../../settings/resource-patches.js";
import { accepted } from "../../settings/store.js";
import type { Unit } from "../../unit/unit.js";
import { stageSegment, segmentIds, segmentOf } from "./segments.js";
import { defined, labelPatch, stagePatch, writtenOf } from "./written.js";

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
      onOff: () => unit.config.controls.on,
      dimmer: () => Math.round(unit.config.strip.brightness),
      colour: () => unit.config.controls.colour,
      applicationType: () => unit.config.controls.labels[STRIP_INSTANCE],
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
          stagePatch(unit, change, labelPatch(STRIP_INSTANCE, values.applicationType));
        }
        if (dimmer !== undefined)
          stagePatch(unit, change, dimmerPatch(settings.document, Number(dimmer)));
        const controls = defined({ on: onOff, colour: colour && accepted(checkColour(colour)) });
        if (Object.keys(controls).length > 0) stagePatch(unit, change, { controls });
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
  const lightOf = (id: number): SegmentLight => unit.config.controls.lights[id] ?? FULL_LIGHT;
  const lights = implement(LightControl, {
    participant: settings,
    instances: () => segmentIds(unit),
    read: {
      onOff: (id) => lightOf(id).on,
      dimmer: (id) => lightOf(id).dimmer,
      colour: (id) => segmentOf(unit, id).colour,
      applicationType: (id) => segmentOf(unit, id).name,
    },
    write: {
      defaults: () => ({ dimmer: FULL_LIGHT.dimmer }),
      stage(values, change) {
        const { onOff, dimmer, colour, applicationType } = writtenOf(values, change);
        stageSegment(unit, change, defined({ colour, name: applicationType }));
        const light = defined({ on: onOff, dimmer });
        if (Object.keys(light).length === 0) return;
        stagePatch(unit, change, { controls: { lights: { [change.instanceId]: light } } });
      },
    },
  });
  unit.on("settings", () => lights.instancesChanged());
  return lights;
}
