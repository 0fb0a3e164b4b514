import * as v from "valibot";
import { defineBlock } from "../schema/block.js";
import { marked } from "../schema/marks.js";
import { Command, group, line, seconds, TimeZone } from "../schema/parts.js";
import { Latitude, Longitude } from "../schema/place.js";

const RestartingCommand = marked(Command, { applies: "restart" });

export const deviceBlock = defineBlock(
  group({
    manufacturer: v.optional(line(255)),
    modelNumber: v.optional(line(255)),
    serialNumber: v.optional(line(255)),
    timeZone: v.optional(TimeZone),
    latitude: v.optional(Latitude),
    longitude: v.optional(Longitude),
    settingsTrialSeconds: v.optional(seconds(1, 86_400), 300),
    rebootCommand: RestartingCommand,
    modemResetCommand: RestartingCommand,
    linkLossSeconds: marked(v.optional(seconds(0, 604_800), 1800), {
      fileOnly: true,
      applies: "restart",
    }),
  }),
  (device, { findings }) => {
    const { latitude, longitude } = device;
    if ((latitude === undefined) !== (longitude === undefined)) {
      const at = ["device", latitude === undefined ? "latitude" : "longitude"];
      const remedy = "Give both latitude and longitude, or neither.";
      if (!findings.hasError(at)) findings.error(at, "this key is missing", remedy);
    }
    return device;
  },
);
