import { WindDisplay } from "../../../../generated/wind-display.js";
import { badRequest, implement, notYet, type Implementation } from "../../../lwm2m/index.js";
import { pixelLine } from "../../../strip/index.js";
import { MAX_KNOTS } from "../../../wind/index.js";
import { displayPatch, tuningPatch } from "../../settings/resource-patches.js";
import { accepted } from "../../settings/store.js";
import { checkDisplayText } from "../../unit/display/resolve.js";
import type { Unit } from "../../unit/unit.js";
import { defined, stagePatch, writtenOf } from "./written.js";

export function windDisplayObject(
  unit: Unit,
  lastError: () => string,
): Implementation<typeof WindDisplay> {
  const { settings, wind, strip } = unit;
  const display = implement(WindDisplay, {
    participant: settings,
    read: {
      mode: () => strip.mode,
      pixels: () => pixelLine(strip.picture),
      pixelCount: () => strip.pixels,
      windInput() {
        if (!wind.current) throw notYet("there is no current wind");
        return wind.current.reading.knots;
      },
      pollInterval: () => unit.config.wind.pollIntervalSeconds,
      stationCode: () => unit.config.wind.stationCode,
      ageLimit: () => unit.config.wind.ageLimitSeconds,
      configuration: () => JSON.stringify(unit.config.display),
      schedule: () => unit.config.display.schedule,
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
          stagePatch(unit, change, displayPatch(settings.document, layout));
        }
        if (schedule !== undefined) stagePatch(unit, change, { display: { schedule } });
        const tuning = defined({
          pollIntervalSeconds: sent.pollInterval,
          ageLimitSeconds: sent.ageLimit,
          stationCode: sent.stationCode,
        });
        stagePatch(unit, change, tuningPatch(settings.document, tuning));
      },
    },
    execute: {
      refresh: (call) => call.afterResponse(() => wind.refresh()),
      identify: (call) => call.afterResponse(() => strip.identify()),
    },
  });
  // Whatever changes the wind or the settings redraws the strip.
  unit.on("strip", () => display.changed());
  return display;
}
