import * as v from "valibot";
import { Latitude, Longitude } from "../reading/place.js";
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
import {
  HeaderName,
  HttpFields,
  MqttFields,
  MqttUrl,
  NmeaAddress,
  SpeedUnitSchema,
  TempestAddress,
  Topic,
  TopicFilter,
  UploadAddress,
  VantageAddress,
} from "./parts.js";

export const PERIOD_BOUNDS = [1, 86_400] as const;

const Period = integer(...PERIOD_BOUNDS);
const BaudRate = integer(300, 921_600);
const Word = line(255);
const service = { gateway: Host, uuAppName: Word, awid: Word };

export const TuningSchema = v.strictObject({
  pollIntervalSeconds: Period,
  ageLimitSeconds: integer(1, 604_800),
  stationCode: line(64, 0),
});

/** For a service that cannot be asked without a station. */
export const StationTuningSchema = v.strictObject({
  ...TuningSchema.entries,
  stationCode: line(64),
});

const tuning = v.partial(TuningSchema).entries;

/** Every source, with the keys that it has in common with the others. */
const sources = <C extends typeof tuning>(common: C) =>
  [
    v.strictObject({ source: v.literal("simulated"), ...common }),
    v.strictObject({
      source: v.literal("uuapp"),
      ...common,
      stationCode: StationTuningSchema.entries.stationCode,
      numericStationCode: v.optional(v.boolean()),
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
      latitude: Latitude,
      longitude: Longitude,
      cell: v.optional(v.picklist(["land", "sea", "nearest"])),
      apiKey: v.optional(Secret),
      apiKeyFile: v.optional(FilePath),
      url: v.optional(HttpUrl),
    }),
    v.strictObject({
      source: v.literal("nmea"),
      ...common,
      address: NmeaAddress,
      baudRate: v.optional(BaudRate, 4800),
      headingDegrees: v.optional(decimal(0, 360), 0),
      talker: v.optional(pattern(/^[A-Za-z\d]{2}$/, 'two characters in quotes, such as "WI"')),
    }),
    v.strictObject({
      source: v.literal("http"),
      ...common,
      url: HttpUrl,
      token: v.optional(Secret),
      tokenFile: v.optional(FilePath),
      headers: v.optional(v.record(HeaderName, Secret)),
      ...HttpFields,
    }),
    v.strictObject({
      source: v.literal("ecowitt"),
      ...common,
      host: v.optional(Host),
      address: v.optional(UploadAddress),
      passkey: v.optional(Secret),
      passkeyFile: v.optional(FilePath),
    }),
    v.strictObject({ source: v.literal("cumulus"), ...common, url: HttpUrl }),
    v.strictObject({
      source: v.literal("holfuy"),
      ...common,
      stationCode: StationTuningSchema.entries.stationCode,
      apiKey: v.optional(Secret),
      apiKeyFile: v.optional(FilePath),
      url: v.optional(HttpUrl),
    }),
    v.strictObject({
      source: v.literal("tempest"),
      ...common,
      address: v.optional(TempestAddress, "udp://0.0.0.0:50222"),
    }),
    v.strictObject({
      source: v.literal("vantage"),
      ...common,
      address: VantageAddress,
      baudRate: v.optional(BaudRate, 19_200),
    }),
    v.strictObject({
      source: v.literal("mqtt"),
      ...common,
      url: MqttUrl,
      topic: TopicFilter,
      user: v.optional(Word),
      password: v.optional(Secret),
      passwordFile: v.optional(FilePath),
      ...MqttFields,
      speed: v.optional(MqttFields.speed),
      gustTopic: v.optional(Topic),
      directionTopic: v.optional(Topic),
    }),
  ] as const;

export const FallbackSchema = v.variant("source", sources(tuning));

const shared = { ...tuning, unit: v.optional(SpeedUnitSchema, "kn") };

export const WindSchema = v.variant("source", [
  v.strictObject({ source: v.optional(v.literal("push"), "push"), ...shared }),
  ...sources({ ...shared, fallback: v.optional(FallbackSchema) }),
]);
