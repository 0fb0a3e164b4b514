import * as v from "valibot";
import {
  decimal,
  FilePath,
  Host,
  HttpUrl,
  integer,
  line,
  pattern,
  Secret,
} from "../reading/schema-parts.js";

export const PERIOD_BOUNDS = [1, 86_400] as const;

const Period = integer(...PERIOD_BOUNDS);
const SpeedUnit = v.picklist(["kn", "km/h", "m/s", "mph"]);
const Pointer = pattern(/^(\/.*)?$/, "a JSON Pointer such as /wind/speed");
const Speed = v.strictObject({ pointer: Pointer, unit: SpeedUnit });
const Word = line(255);
const service = { gateway: Host, uuAppName: Word, awid: Word };

export const TuningSchema = v.strictObject({
  pollIntervalSeconds: Period,
  ageLimitSeconds: integer(1, 604_800),
  stationCode: line(64, 0),
});

/** uuApp cannot be asked without a station. */
export const UuAppTuningSchema = v.strictObject({ ...TuningSchema.entries, stationCode: line(64) });

const common = { ...v.partial(TuningSchema).entries, unit: v.optional(SpeedUnit, "kn") };

export const WindSchema = v.variant("source", [
  v.strictObject({ source: v.optional(v.literal("push"), "push"), ...common }),
  v.strictObject({ source: v.literal("simulated"), ...common }),
  v.strictObject({
    source: v.literal("uuapp"),
    ...common,
    stationCode: UuAppTuningSchema.entries.stationCode,
    app: v.strictObject(service),
    commands: v.optional(
      v.strictObject({
        getLast: v.optional(Word, "weatherConditions/getLast"),
        heartbeat: v.optional(Word),
        getConfiguration: v.optional(Word),
      }),
      {},
    ),
    heartbeatIntervalSeconds: v.optional(Period, 300),
    configurationIntervalSeconds: v.optional(Period, 3600),
    oidc: v.strictObject({
      ...service,
      command: v.optional(Word, "oidc/grantToken"),
      tokenPath: v.optional(FilePath),
      clientId: v.optional(Word),
      clientSecret: v.optional(Secret),
      clientSecretFile: v.optional(FilePath),
    }),
    accessCode1: v.optional(Secret),
    accessCode1File: v.optional(FilePath),
    accessCode2: v.optional(Secret),
    accessCode2File: v.optional(FilePath),
  }),
  v.strictObject({
    source: v.literal("weatherlink"),
    ...common,
    host: Host,
    transmitterId: v.optional(integer(1, 8)),
  }),
  v.strictObject({
    source: v.literal("open-meteo"),
    ...common,
    latitude: decimal(-90, 90),
    longitude: decimal(-180, 180),
    cell: v.optional(v.picklist(["land", "sea", "nearest"])),
    apiKey: v.optional(Secret),
    apiKeyFile: v.optional(FilePath),
    url: v.optional(HttpUrl),
  }),
  v.strictObject({
    source: v.literal("nmea"),
    ...common,
    address: pattern(
      /^((tcp|udp):\/\/([\w.-]+|\[[\dA-Fa-f:.]+\]):\d{1,5}|\/.+)$/,
      "tcp://host:port, udp://address:port or a device such as /dev/ttyUSB0",
    ),
    baudRate: v.optional(integer(300, 921_600), 4800),
    headingDegrees: v.optional(decimal(0, 360), 0),
  }),
  v.strictObject({
    source: v.literal("http"),
    ...common,
    url: HttpUrl,
    token: v.optional(Secret),
    tokenFile: v.optional(FilePath),
    speed: Speed,
    gust: v.optional(Speed),
    direction: v.optional(
      v.strictObject({ pointer: Pointer, unit: v.optional(v.picklist(["deg", "rad"]), "deg") }),
    ),
    timestamp: v.optional(v.strictObject({ pointer: Pointer })),
  }),
]);
