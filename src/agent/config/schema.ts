import * as v from "valibot";
import { LOG_LEVELS } from "../../host/index.js";
import { DeviceBlock } from "./device.js";
import { DisplaySchema } from "./display/schema.js";
import { StripSchema } from "./display/strip.js";
import { FirmwareBlock } from "./firmware.js";
import { Lwm2mBlock } from "./lwm2m/schema.js";
import {
  block,
  FilePath,
  HostName,
  Port,
  HttpUrl,
  line,
  list,
  pattern,
  Secret,
} from "./reading/schema-parts.js";
import { WindSchema } from "./wind/schema.js";

export const LogLevel = v.picklist(LOG_LEVELS);
export const LogFormat = v.picklist(["text", "json"]);

const LinkSchema = v.variant("source", [
  v.strictObject({
    source: v.optional(v.literal("linux"), "linux"),
    interface: v.optional(pattern(/^\w[\w:.-]{0,14}$/, "an interface such as wlan0")),
  }),
  v.strictObject({
    source: v.literal("modemmanager"),
    modem: v.optional(pattern(/^[\w/][\w/:.-]*$/, "a modem's number or path")),
  }),
  v.strictObject({
    source: v.literal("yoctohub"),
    url: HttpUrl,
    user: v.optional(line(255)),
    password: v.optional(Secret),
    passwordFile: v.optional(FilePath),
  }),
]);

/** The file in its standard spelling. `read` accepts the other spellings. */
export const FileSchema = v.strictObject({
  $schema: v.optional(v.string()),
  lwm2m: Lwm2mBlock,
  strip: v.optional(StripSchema, {}),
  display: v.optional(DisplaySchema, {}),
  wind: v.optional(WindSchema, {}),
  link: v.optional(LinkSchema, {}),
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
