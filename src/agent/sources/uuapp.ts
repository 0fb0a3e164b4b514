import path from "node:path";
import * as v from "valibot";
import { omitUndefined } from "../../base/index.js";
import { FilePath, Host, line, Password, secretKeys } from "../schema/parts.js";
import { defineSource } from "./definition.js";
import { Period, RequiredStationCode } from "./parts.js";

const Word = line(255);
const service = { gateway: Host, uuAppName: Word, awid: Word };

export const uuApp = defineSource({
  name: "uuapp",
  about: undefined,
  pollSeconds: 120,
  ageOnArrivalSeconds: 900,
  keys: {
    stationCode: RequiredStationCode,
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
      ...secretKeys("clientSecret", Password),
    }),
    ...secretKeys("accessCode1", Password),
    ...secretKeys("accessCode2", Password),
  },

  resolve(keys, { at, findings, directory, stateDir, isFallback, otherHost }) {
    const accessCode = (key: "accessCode1" | "accessCode2"): string => {
      const isReported = [key, `${key}File`].some((each) => findings.hasError([...at, each]));
      if (keys[key] === undefined && !isReported) {
        const remedy = `Add it, or ${at.join(".")}.${key}File.`;
        findings.error([...at, key], "this key is missing", remedy);
      }
      return keys[key] ?? "";
    };
    const inStateDir = (suffix: string): string => path.join(stateDir, `oidc-token${suffix}`);
    const { tokenPath, clientId, clientSecret, ...oidc } = keys.oidc;
    // The token is a secret too, so each further host gets a file of its own.
    const tokenFile = otherHost
      ? inStateDir(`-${otherHost}`)
      : path.resolve(directory, tokenPath ?? inStateDir(isFallback ? "-fallback" : ""));
    return {
      ...keys,
      oidc: omitUndefined({ ...oidc, tokenPath: tokenFile, clientId, clientSecret }),
      accessCode1: accessCode("accessCode1"),
      accessCode2: accessCode("accessCode2"),
    };
  },

  async create(settings, context) {
    const { uuAppSource } = await import("../../wind/uuapp/source.js");
    const { stateDir } = context;
    const spareTokenPath = stateDir && path.join(stateDir, path.basename(settings.oidc.tokenPath));
    return uuAppSource(settings, { spareTokenPath, ...context });
  },
});
