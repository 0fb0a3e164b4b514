import { UnitSettings } from "../../../../generated/unit-settings.js";
import { implement, type Implementation } from "../../../lwm2m/index.js";
import type { Unit } from "../../unit/unit.js";

export function unitSettingsObject(unit: Unit): Implementation<typeof UnitSettings> {
  const { settings, wind, lamp } = unit;
  const object = implement(UnitSettings, {
    participant: settings,
    read: {
      settings: () => settings.text,
      state(): string {
        if (settings.trial) return "trial";
        return settings.reason === undefined ? "settled" : "reverted";
      },
      reason: () => settings.reason ?? "",
      windSource: (): string => unit.config.wind.source,
    },
    write: {
      stage({ settings: patch }, { shortServerId, written }) {
        if (!written.has("settings")) return;
        settings.stagePatch(patch, {
          source: wind.sourceFault === undefined,
          driver: lamp.fault === undefined,
          server: shortServerId,
        });
      },
    },
  });
  unit.on("settings", () => object.changed());
  return object;
}
