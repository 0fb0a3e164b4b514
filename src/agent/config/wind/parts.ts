/* eslint-disable @typescript-eslint/explicit-function-return-type -- valibot infers them */
import * as v from "valibot";
import { speedUnitOf } from "../../../wind/index.js";
import { decimal, line, pattern, spelt } from "../reading/schema-parts.js";

export const SpeedUnitSchema = spelt(
  v.picklist(["kn", "km/h", "m/s", "mph"]),
  (value) => speedUnitOf(value) ?? value,
);

const AngleUnit = spelt(v.picklist(["deg", "rad"]), (value) => {
  if (typeof value !== "string") return value;
  return value
    .trim()
    .replace(/^(degrees?|°)$/i, "deg")
    .replace(/^radians?$/i, "rad");
});

const HOST = String.raw`([\w.-]+|\[[\dA-Fa-f:.]+\])`;
const PORT = String.raw`([1-9]\d{0,3}|[1-5]\d{4}|6[0-4]\d{3}|65[0-4]\d\d|655[0-2]\d|6553[0-5])`;

export const MqttUrl = pattern(
  new RegExp(`^mqtts?://([^\\s/@]+@)?${HOST}(:${PORT})?/?$`),
  "an mqtt:// or mqtts:// URL",
);

/** `+` stands for one level, and `#` for all the rest (MQTT 3.1.1, 4.7). */
export const TopicFilter = pattern(
  /^(?=[ -~\u00a0-\uffff]{1,255}$)((\+|[^/+#]*)\/)*(\+|#|[^/+#]*)$/,
  "an MQTT topic such as weather/loop",
);

export const Topic = pattern(
  /^(?=[ -~\u00a0-\uffff]{1,255}$)[^+#]+$/,
  "an MQTT topic without + or #",
);

export const NmeaAddress = pattern(
  new RegExp(`^((tcp|udp)://${HOST}:\\d{1,5}|/.+)$`),
  "tcp://host:port, udp://address:port or a device such as /dev/ttyUSB0",
);

/** An address whose scheme may be left out, and its host or port where there is a usual one. */
function address(
  scheme: "tcp" | "udp",
  usual: { host?: string; port?: number; device?: boolean },
  expected: string,
) {
  const form = new RegExp(`^(${scheme}://${HOST}:${PORT}${usual.device ? "|/.+" : ""})$`);
  const loose = new RegExp(`^(?:(?:${scheme}|http)://)?${HOST}?(?::(\\d+))?(?:(?<=.)/.*)?$`, "i");
  return spelt(pattern(form, expected), (value) => {
    const text = typeof value === "string" || typeof value === "number" ? `${value}`.trim() : "";
    const match = text === "" ? null : loose.exec(text.replace(/^\d+$/, ":$&"));
    const [, host = usual.host, port = usual.port] = match ?? [];
    return match && host && port ? `${scheme}://${host}:${port}` : value;
  });
}

export const UploadAddress = address(
  "tcp",
  { host: "0.0.0.0" },
  "an address and port to listen on, such as tcp://0.0.0.0:8081",
);

export const TempestAddress = address(
  "udp",
  { host: "0.0.0.0", port: 50_222 },
  "an address to listen on, such as udp://0.0.0.0:50222",
);

export const VantageAddress = address(
  "tcp",
  { port: 22_222, device: true },
  "tcp://host:port or a device such as /dev/ttyUSB0",
);

export const HeaderName = pattern(
  /^[\w!#$%&'*+.^`|~-]{1,100}$/,
  "a header's name such as X-Api-Key",
);

const Pointer = pattern(/^(\/.*)?$/, "a JSON Pointer such as /wind/speed");

/** Where a document holds the wind. */
function fields<P extends v.GenericSchema<string | undefined, string>>(pointer: P) {
  const speed = v.strictObject({ pointer, unit: v.optional(SpeedUnitSchema) });
  return {
    speed,
    gust: v.optional(speed),
    direction: v.optional(
      v.strictObject({
        pointer,
        unit: v.optional(AngleUnit, "deg"),
        headingDegrees: v.optional(decimal(0, 360)),
      }),
    ),
    timestamp: v.optional(v.strictObject({ pointer: Pointer, timeZone: v.optional(line(64)) })),
  };
}

export const HttpFields = fields(Pointer);
/** A message may be the bare figure. */
export const MqttFields = fields(v.optional(Pointer, ""));
