import { WindDisplay } from "../../../../generated/wind-display.js";
import { badRequest, implement, notYet, type Implementation } from "../../../lwm2m/index.js";
import { pixelLine } from "../../../strip/index.js";
import { MAX_KNOTS } from "../../../wind/index.js";
import { checkDisplayText } from "../../config/index.js";
import type { Unit } from "../../unit/unit.js";
import { accepted, defined, writtenOf } from "./written.js";

export function windDisplayObject(
  unit: Unit,
  lastError: () => string,
): Implementation<typeof WindDisplay> {
  const { settings, wind, lamp } = unit;
  const display = implement(WindDisplay, {
    participant: settings,
    read: {
      mode: () => lamp.mode,
      pixels: () => pixelLine(lamp.picture),
      pixelCount: () => lamp.pixels,
      windInput() {
        if (!wind.current) throw notYet("there is no current wind");
        return wind.current.reading.knots;
      },
      pollInterval: () => settings.current.wind.pollIntervalSeconds,
      stationCode: () => settings.current.wind.stationCode,
      ageLimit: () => settings.current.wind.ageLimitSeconds,
      configuration: () => JSON.stringify(settings.current.display.layout),
      schedule: () => settings.current.display.layout.schedule,
      lastError,
    },
    write: {
      stage(values, change) {
        const sent = writtenOf(values, change);
        const { windInput, configuration, schedule } = sent;
        if (windInput !== undefined) {
          if (!(windInput >= 0 && windInput <= MAX_KNOTS)) {
            throw badRequest("Wind Input", `expected 0 to ${MAX_KNOTS} knots`);
          }
          settings.afterwards(() => wind.push(windInput));
        }
        if (configuration !== undefined) {
          const layout = accepted(checkDisplayText(configuration, unit.config.strip.pixels));
          settings.edit("display", { layout });
        }
        if (schedule !== undefined) settings.editLayout({ schedule });
        const tuning = defined({
          pollIntervalSeconds: sent.pollInterval,
          ageLimitSeconds: sent.ageLimit,
          stationCode: sent.stationCode,
        });
        if (Object.keys(tuning).length > 0) settings.edit("wind", tuning);
      },
    },
    execute: {
      refresh: (call) => call.afterResponse(() => wind.refresh()),
      identify: (call) => call.afterResponse(() => lamp.identify()),
    },
  });
  // Whatever changes the wind or the settings redraws the strip.
  unit.on("strip", () => display.changed());
  return display;
}
