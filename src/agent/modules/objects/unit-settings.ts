import { UnitSettings } from "../../../../generated/unit-settings.js";
import { implement, type Implementation } from "../../../lwm2m/index.js";
import { readSentPatch } from "../../settings/request.js";
import { accepted } from "../../settings/store.js";
import { viewOf } from "../../settings/view.js";
import type { Unit } from "../../unit/unit.js";
import { senderOf } from "./written.js";

export function unitSettingsObject(unit: Unit): Implementation<typeof UnitSettings> {
  const { settings, wind, strip } = unit;
  const object = implement(UnitSettings, {
    participant: settings,
    read: {
      settings: () => JSON.stringify(viewOf(settings.document)),
      state(): string {
        if (settings.trial) return "trial";
        return settings.reason === undefined ? "settled" : "reverted";
      },
      reason: () => [settings.reason, settings.fault].filter(Boolean).join("; "),
      windSource: (): string => unit.config.wind.source,
    },
    write: {
      stage({ settings: text }, change) {
        if (!change.written.has("settings")) return;
        settings.stage({
          patch: accepted(readSentPatch(text, settings.document)),
          by: senderOf(change),
          working: {
            source: wind.sourceRecord !== "broken",
            driver: !strip.hasLastingFault,
            server: change.shortServerId,
          },
        });
      },
    },
  });
  unit.on("settings", () => object.changed());
  return object;
}
