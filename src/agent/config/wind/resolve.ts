import path from "node:path";
import { known } from "../../../base/index.js";
import type { Tuning } from "../../../wind/index.js";
import { Findings } from "../reading/faults.js";
import { read } from "../reading/read.js";
import type { Blocks } from "../schema.js";
import { secretOf, withoutFileKeys, type Context } from "../secrets.js";
import type { Checked, WindConfig } from "../types.js";
import { TuningSchema, UuAppTuningSchema } from "./schema.js";

const AT = ["wind"];

type Block = Blocks["wind"];

/** `ageOnArrival` is how old a source's newest reading can be, as with Open-Meteo's 900 s steps. */
const TIMING: Record<Block["source"], { poll: number; ageOnArrival: number }> = {
  push: { poll: 60, ageOnArrival: 720 },
  simulated: { poll: 2, ageOnArrival: 54 },
  uuapp: { poll: 120, ageOnArrival: 900 },
  weatherlink: { poll: 10, ageOnArrival: 90 },
  "open-meteo": { poll: 600, ageOnArrival: 900 },
  nmea: { poll: 5, ageOnArrival: 45 },
  http: { poll: 30, ageOnArrival: 210 },
};

/** Leaves room for slow polls and a late upload. A poll that fails drops the reading at once. */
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
  const schema = source === "uuapp" ? UuAppTuningSchema : TuningSchema;
  return findings.verdict(read(schema, value ?? null, [], findings));
}

export function resolveWind(block: Block, stateDir: string, context: Context): WindConfig {
  const { source, unit, stationCode = "", pollIntervalSeconds = TIMING[source].poll } = block;
  const { ageLimitSeconds = defaultAgeLimitSeconds(source, pollIntervalSeconds) } = block;
  if (source !== "push" && ageLimitSeconds <= pollIntervalSeconds) {
    context.findings.warn(
      [...AT, "ageLimitSeconds"],
      "each reading is too old before the next poll, so the strip shows noConnection in between",
      `Raise it well above the poll interval of ${pollIntervalSeconds} s.`,
    );
  }
  // First, so that the keys have one order whichever of them the file gives.
  const common = { source, pollIntervalSeconds, ageLimitSeconds, stationCode, unit };
  switch (block.source) {
    case "uuapp":
      return { ...common, ...resolveUuApp(block, stateDir, context) };
    case "open-meteo": {
      const { source, latitude, longitude, cell, url } = block;
      const apiKey = secretOf(block, "apiKey", AT, context);
      return known({ ...common, source, latitude, longitude, cell, apiKey, url });
    }
    case "http": {
      const token = secretOf(block, "token", AT, context);
      return known({ ...common, token, ...withoutFileKeys(block) });
    }
    default:
      return { ...common, ...block };
  }
}

type UuAppConfig = Omit<Extract<WindConfig, { source: "uuapp" }>, keyof Tuning>;

function resolveUuApp(
  block: Extract<Block, { source: "uuapp" }>,
  stateDir: string,
  context: Context,
): UuAppConfig {
  const { findings, directory } = context;
  const accessCode = (key: string): string => {
    const code = secretOf(block, key, AT, context);
    if (code === undefined && ![key, `${key}File`].some((k) => findings.hasError([...AT, k]))) {
      findings.error([...AT, key], "this key is missing", `Add it, or wind.${key}File.`);
    }
    return code ?? "";
  };
  const { tokenPath = defaultTokenPath(stateDir), clientId, ...oidc } = block.oidc;
  return {
    ...withoutFileKeys(block),
    oidc: known({
      gateway: oidc.gateway,
      uuAppName: oidc.uuAppName,
      awid: oidc.awid,
      command: oidc.command,
      tokenPath: path.resolve(directory, tokenPath),
      clientId,
      clientSecret: secretOf(oidc, "clientSecret", [...AT, "oidc"], context),
    }),
    accessCode1: accessCode("accessCode1"),
    accessCode2: accessCode("accessCode2"),
  };
}
