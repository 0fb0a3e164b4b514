import * as v from "valibot";
import { LOG_LEVELS } from "../../host/index.js";
import { DeviceBlock } from "./device.js";
import { DisplaySchema } from "./display/schema.js";
import { StripSchema } from "./display/strip.js";
import { FirmwareBlock } from "./firmware.js";
import { LinkSchema } from "./link.js";
import { Lwm2mBlock } from "./lwm2m/schema.js";
import { MqttBlock } from "./mqtt.js";
import { block, FilePath, HostName, list, Port } from "./reading/schema-parts.js";
import { WindSchema } from "./wind/schema.js";

export const LogLevel = v.picklist(LOG_LEVELS);
export const LogFormat = v.picklist(["text", "json"]);

/** The file in its standard spelling. `read` accepts the other spellings. */
export const FileSchema = v.strictObject({
  $schema: v.optional(v.string()),
  lwm2m: Lwm2mBlock,
  strip: v.optional(StripSchema, {}),
  display: v.optional(DisplaySchema, {}),
  wind: v.optional(WindSchema, {}),
  link: v.optional(LinkSchema, {}),
  mqtt: MqttBlock,
  firmware: FirmwareBlock,
  device: DeviceBlock,
  page: block({
    port: v.optional(Port),
    host: v.optional(HostName, "127.0.0.1"),
    allowedHosts: v.optional(list(HostName, 64), []),
  }),
  log: block({ level: v.optional(LogLevel, "info"), format: v.optional(LogFormat, "text") }),
  stateDir: v.optional(FilePath),
});

export type Blocks = v.InferOutput<typeof FileSchema>;
