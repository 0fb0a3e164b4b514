import path from "node:path";
import type * as v from "valibot";
import { known } from "../../../base/index.js";
import type { Tuning, UuAppSettings } from "../../../wind/index.js";
import { readZone } from "../device.js";
import { Findings, type Path } from "../reading/faults.js";
import { read } from "../reading/read.js";
import type { Blocks } from "../schema.js";
import { secretOf, withoutFileKeys, type Context } from "../secrets.js";
import type { Checked, WindConfig } from "../types.js";
import { StationTuningSchema, TuningSchema, type FallbackSchema } from "./schema.js";
import type { SourceConfig } from "./types.js";

const AT = ["wind"];

type Block = Blocks["wind"];
type SourceBlock = v.InferOutput<typeof FallbackSchema>;

/** `ageOnArrival` is how old a source's newest reading can be, as with Open-Meteo's 900 s steps. */
const TIMING: Record<Block["source"], { poll: number; ageOnArrival: number }> = {
  push: { poll: 60, ageOnArrival: 720 },
  simulated: { poll: 2, ageOnArrival: 54 },
  uuapp: { poll: 120, ageOnArrival: 900 },
  weatherlink: { poll: 10, ageOnArrival: 90 },
  "open-meteo": { poll: 600, ageOnArrival: 900 },
  nmea: { poll: 5, ageOnArrival: 45 },
  http: { poll: 30, ageOnArrival: 210 },
  ecowitt: { poll: 10, ageOnArrival: 330 },
  cumulus: { poll: 30, ageOnArrival: 660 },
  holfuy: { poll: 120, ageOnArrival: 900 },
  tempest: { poll: 5, ageOnArrival: 645 },
  vantage: { poll: 10, ageOnArrival: 90 },
  mqtt: { poll: 5, ageOnArrival: 645 },
};

/** Leaves room for a late upload, and for two polls that fail. */
export function defaultAgeLimitSeconds(source: Block["source"], pollSeconds: number): number {
  return TIMING[source].ageOnArrival + 3 * pollSeconds;
}

export function defaultTuning(source: Block["source"]): Tuning {
  const pollIntervalSeconds = TIMING[source].poll;
  const ageLimitSeconds = defaultAgeLimitSeconds(source, pollIntervalSeconds);
  return { pollIntervalSeconds, ageLimitSeconds, stationCode: "" };
}

export function defaultTokenPath(stateDir: string): string {
  return path.join(stateDir, "oidc-token");
}

/** Checks and normalises a poll interval, an age limit and a station code. */
export function checkTuning(value: unknown, source: Block["source"]): Checked<Tuning> {
  const findings = new Findings();
  const schema = source === "uuapp" || source === "holfuy" ? StationTuningSchema : TuningSchema;
  return findings.verdict(read(schema, value ?? null, [], findings));
}

export function resolveWind(block: Block, stateDir: string, context: Context): WindConfig {
  const { unit } = block;
  if (block.source === "push") {
    return { source: block.source, ...resolveTuning(block, AT, context), unit };
  }
  const { fallback, ...main } = block;
  const fallbackToken = `${defaultTokenPath(stateDir)}-fallback`;
  return known({
    ...resolveSource(main, AT, defaultTokenPath(stateDir), context),
    unit,
    fallback: fallback && resolveSource(fallback, [...AT, "fallback"], fallbackToken, context),
  });
}

function resolveTuning(block: Block | SourceBlock, at: Path, { findings }: Context): Tuning {
  const { source, stationCode = "", pollIntervalSeconds = TIMING[source].poll } = block;
  const { ageLimitSeconds = defaultAgeLimitSeconds(source, pollIntervalSeconds) } = block;
  if (source !== "push" && ageLimitSeconds <= pollIntervalSeconds) {
    findings.warn(
      [...at, "ageLimitSeconds"],
      "each reading is too old before the next poll, so the strip shows noConnection in between",
      `Raise it well above the poll interval of ${pollIntervalSeconds} s.`,
    );
  }
  return { pollIntervalSeconds, ageLimitSeconds, stationCode };
}

function resolveSource(
  block: SourceBlock,
  at: Path,
  tokenPath: string,
  context: Context,
): SourceConfig {
  const { findings } = context;
  // First, so that the keys have one order whichever of them the file gives.
  const common = { source: block.source, ...resolveTuning(block, at, context) };
  const secret = (key: string): string | undefined => secretOf(block, key, at, context);
  if ("timestamp" in block && block.timestamp?.timeZone !== undefined) {
    const timeZone = readZone(block.timestamp.timeZone, [...at, "timestamp", "timeZone"], findings);
    block = { ...block, timestamp: { ...block.timestamp, timeZone } };
  }
  switch (block.source) {
    case "uuapp":
      return { ...common, ...resolveUuApp(block, at, tokenPath, context) };
    case "open-meteo":
    case "holfuy":
      return known({ ...common, apiKey: secret("apiKey"), ...withoutFileKeys(block) });
    case "http":
      return known({ ...common, token: secret("token"), ...withoutFileKeys(block) });
    case "mqtt":
      return known({ ...common, password: secret("password"), ...withoutFileKeys(block) });
    case "ecowitt": {
      const isReported = ["host", "address"].some((key) => findings.hasError([...at, key]));
      if ((block.host === undefined) === (block.address === undefined) && !isReported) {
        const cause = block.host === undefined ? "this key is missing" : "address is given too";
        const remedy = "Give host to ask a gateway, or address to listen for its uploads.";
        findings.error([...at, "host"], cause, remedy);
      }
      return known({ ...common, passkey: secret("passkey"), ...withoutFileKeys(block) });
    }
    default:
      return { ...common, ...block };
  }
}

function resolveUuApp(
  block: Extract<SourceBlock, { source: "uuapp" }>,
  at: Path,
  usualTokenPath: string,
  context: Context,
): UuAppSettings {
  const { findings, directory } = context;
  const accessCode = (key: string): string => {
    const code = secretOf(block, key, at, context);
    if (code === undefined && ![key, `${key}File`].some((k) => findings.hasError([...at, k]))) {
      findings.error([...at, key], "this key is missing", `Add it, or ${at.join(".")}.${key}File.`);
    }
    return code ?? "";
  };
  const { tokenPath = usualTokenPath, clientId, ...oidc } = block.oidc;
  return {
    ...withoutFileKeys(block),
    oidc: known({
      gateway: oidc.gateway,
      uuAppName: oidc.uuAppName,
      awid: oidc.awid,
      command: oidc.command,
      tokenPath: path.resolve(directory, tokenPath),
      clientId,
      clientSecret: secretOf(oidc, "clientSecret", [...at, "oidc"], context),
    }),
    accessCode1: accessCode("accessCode1"),
    accessCode2: accessCode("accessCode2"),
  };
}
