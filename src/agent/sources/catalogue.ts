// Every wind source, in the order in which `setup` offers them. Each loads its code only when used.
import * as v from "valibot";
import { asked, decimal, Host, HttpUrl, integer, line, Password } from "../schema/parts.js";
import { MqttUrl, pattern, Secret, secretKeys, Topic } from "../schema/parts.js";
import { Latitude, Longitude } from "../schema/place.js";
import { defineSource } from "./definition.js";
import { BaudRate, HeaderName, HttpFields, MqttFields, NmeaAddress } from "./parts.js";
import { RequiredStationCode, TempestAddress, TopicFilter } from "./parts.js";
import { UploadAddress, VantageAddress } from "./parts.js";
import { uuApp } from "./uuapp.js";

const AskedHost = asked("Its name or address", Host);

export const SOURCES = [
  defineSource({
    name: "open-meteo",
    about: "a forecast for your place; needs no station",
    pollSeconds: 600,
    ageOnArrivalSeconds: 900,
    keys: {
      latitude: asked("Latitude", Latitude),
      longitude: asked("Longitude", Longitude),
      cell: v.optional(v.picklist(["land", "sea", "nearest"])),
      ...secretKeys("apiKey"),
      url: v.optional(HttpUrl),
    },
    create: async (settings, context) =>
      (await import("../../wind/sources/open-meteo.js")).openMeteoSource(settings, context),
  }),

  defineSource({
    name: "weatherlink",
    about: "a Davis WeatherLink Live",
    pollSeconds: 10,
    ageOnArrivalSeconds: 90,
    keys: { host: AskedHost, transmitterId: v.optional(integer(1, 8)) },
    create: async (settings, context) =>
      (await import("../../wind/sources/weatherlink.js")).weatherLinkSource(settings, context),
  }),

  defineSource({
    name: "vantage",
    about: "a Davis Vantage console",
    pollSeconds: 10,
    ageOnArrivalSeconds: 90,
    keys: {
      address: asked("Its device, or the name or address of its logger", VantageAddress),
      baudRate: v.optional(BaudRate, 19_200),
    },
    create: async (settings, context) =>
      (await import("../../wind/vantage/source.js")).vantageSource(settings, context),
  }),

  defineSource({
    name: "ecowitt",
    about: "an Ecowitt gateway",
    pollSeconds: 10,
    ageOnArrivalSeconds: 330,
    keys: {
      host: v.optional(AskedHost),
      address: v.optional(UploadAddress),
      ...secretKeys("passkey"),
    },
    resolve(keys, { at, findings }) {
      const isReported = ["host", "address"].some((key) => findings.hasError([...at, key]));
      if ((keys.host === undefined) === (keys.address === undefined) && !isReported) {
        const cause = keys.host === undefined ? "this key is missing" : "address is given too";
        const remedy = "Give host to ask a gateway, or address to listen for its uploads.";
        findings.error([...at, "host"], cause, remedy);
      }
      return keys;
    },
    create: async (settings, context) =>
      settings.host === undefined
        ? (await import("../../wind/sources/ecowitt-push.js")).ecowittPushSource(settings, context)
        : (await import("../../wind/sources/ecowitt.js")).ecowittSource(settings.host, context),
  }),

  defineSource({
    name: "tempest",
    about: "a Tempest hub on this network",
    pollSeconds: 5,
    ageOnArrivalSeconds: 645,
    keys: { address: v.optional(TempestAddress, "udp://0.0.0.0:50222") },
    create: async (settings, context) =>
      (await import("../../wind/sources/tempest.js")).tempestSource(settings, context),
  }),

  defineSource({
    name: "cumulus",
    about: "Cumulus or WeeWX",
    pollSeconds: 30,
    ageOnArrivalSeconds: 660,
    keys: {
      url: asked("The URL of realtimegauges.txt, gauge-data.txt or weewx_data.json", HttpUrl),
    },
    create: async (settings, context) =>
      (await import("../../wind/sources/cumulus.js")).cumulusSource(settings, context),
  }),

  defineSource({
    name: "holfuy",
    about: "a Holfuy station",
    pollSeconds: 120,
    ageOnArrivalSeconds: 900,
    keys: {
      stationCode: asked("Its number", RequiredStationCode),
      ...secretKeys("apiKey", asked("Its API key", Secret)),
      url: v.optional(HttpUrl),
    },
    create: async (settings, context) =>
      (await import("../../wind/sources/holfuy.js")).holfuySource(settings, context),
  }),

  defineSource({
    name: "nmea",
    about: "NMEA 0183",
    pollSeconds: 5,
    ageOnArrivalSeconds: 45,
    keys: {
      address: asked("Its device, tcp://host:port or udp://address:port", NmeaAddress),
      baudRate: v.optional(BaudRate, 4800),
      headingDegrees: v.optional(decimal(0, 360), 0),
      talker: v.optional(pattern(/^[A-Za-z\d]{2}$/, 'two characters in quotes, such as "WI"')),
    },
    create: async (settings, context) =>
      (await import("../../wind/nmea/source.js")).nmeaSource(settings, context),
  }),

  defineSource({
    name: "mqtt",
    about: "an MQTT topic",
    pollSeconds: 5,
    ageOnArrivalSeconds: 645,
    keys: {
      url: asked("The broker's URL", MqttUrl),
      topic: asked("The topic", TopicFilter),
      user: v.optional(line(255)),
      ...secretKeys("password", Password),
      ...MqttFields,
      speed: v.optional(MqttFields.speed),
      gustTopic: v.optional(Topic),
      directionTopic: v.optional(Topic),
    },
    create: async (settings, context) =>
      (await import("../../wind/mqtt/source.js")).mqttSource(settings, context),
  }),

  defineSource({
    name: "http",
    about: "any JSON over HTTP",
    pollSeconds: 30,
    ageOnArrivalSeconds: 210,
    keys: {
      url: asked("Its URL", HttpUrl),
      ...secretKeys("token"),
      headers: v.optional(v.record(HeaderName, Secret)),
      ...HttpFields,
    },
    create: async (settings, context) =>
      (await import("../../wind/sources/http-json.js")).httpJsonSource(settings, context),
  }),

  defineSource({
    name: "push",
    about: "written by the LwM2M server",
    pollSeconds: 60,
    ageOnArrivalSeconds: 720,
    keys: {},
    create: () => Promise.resolve(undefined),
  }),

  defineSource({
    name: "simulated",
    about: "made up, to try things out",
    pollSeconds: 2,
    ageOnArrivalSeconds: 54,
    keys: {},
    create: async (_, context) =>
      (await import("../../wind/sources/simulated.js")).simulatedSource(context),
  }),

  uuApp,
] as const;
