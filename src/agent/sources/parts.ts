/* eslint-disable @typescript-eslint/explicit-function-return-type -- valibot infers them */
import * as v from "valibot";
import { speedUnitOf } from "../../wind/index.js";
import { marked } from "../schema/marks.js";
import { asked, decimal, HOST, integer, line, normalising, pattern } from "../schema/parts.js";
import { PORT, seconds, TimeZone } from "../schema/parts.js";

export const PERIOD_BOUNDS = [1, 86_400] as const;
export const Period = seconds(...PERIOD_BOUNDS);
export const BaudRate = integer(300, 921_600);

/** The running source takes these over, and need not be made anew. */
const TUNED = { applies: "live", derived: true, dependsOn: "source" } as const;
const STATION = { applies: "trial", perChoice: true } as const;

export const TuningSchema = v.strictObject({
  pollIntervalSeconds: marked(Period, TUNED),
  ageLimitSeconds: marked(seconds(1, 604_800), TUNED),
  stationCode: marked(line(64, 0), STATION),
});

/** For a service that cannot be asked without a station. */
export const RequiredStationCode = marked(line(64), STATION);

export const SpeedUnitSchema = normalising(
  v.picklist(["kn", "km/h", "m/s", "mph"]),
  (value) => speedUnitOf(value) ?? value,
);

const AngleUnit = normalising(v.picklist(["deg", "rad"]), (value) => {
  if (typeof value !== "string") return value;
  return value
    .trim()
    .replace(/^(degrees?|°)$/i, "deg")
    .replace(/^radians?$/i, "rad");
});

/** `+` stands for one level, and `#` for all the rest (MQTT 3.1.1, 4.7). */
export const TopicFilter = pattern(
  /^(?=[ -~\u00a0-\uffff]{1,255}$)((\+|[^/+#]*)\/)*(\+|#|[^/+#]*)$/,
  "an MQTT topic such as weather/loop",
);

export const NmeaAddress = marked(
  pattern(
    new RegExp(`^((tcp|udp)://${HOST}:\\d{1,5}|/.+)$`),
    "tcp://host:port, udp://address:port or a device such as /dev/ttyUSB0",
  ),
  { address: true, device: true },
);

/** An address whose scheme may be left out, and its host or port where there is a usual one. */
function address(
  scheme: "tcp" | "udp",
  usual: { host?: string; port?: number; device?: boolean },
  expected: string,
) {
  const form = new RegExp(`^(${scheme}://${HOST}:${PORT}${usual.device ? "|/.+" : ""})$`);
  const loose = new RegExp(`^(?:(?:${scheme}|http)://)?${HOST}?(?::(\\d+))?(?:(?<=.)/.*)?$`, "i");
  const schema = marked(pattern(form, expected), { address: true, device: usual.device });
  return normalising(schema, (value) => {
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
  const speed = v.strictObject({
    pointer: asked("The speed's JSON Pointer", pointer),
    unit: asked("The speed's unit", v.optional(SpeedUnitSchema), "kn"),
  });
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
    timestamp: v.optional(v.strictObject({ pointer: Pointer, timeZone: v.optional(TimeZone) })),
  };
}

export const HttpFields = fields(Pointer);
/** A message may be the bare figure. */
export const MqttFields = fields(v.optional(Pointer, ""));
