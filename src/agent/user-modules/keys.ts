// A module's `config`, made into a block like any of ours.
import * as v from "valibot";
import { isRecord, kindOf, remedy } from "../../base/index.js";
import type { ModuleKey, ModuleKeys } from "../module.js";
import type { ConfigBlock } from "../schema/block.js";
import { Findings, reasonOf } from "../schema/faults.js";
import { marked } from "../schema/marks.js";
import { withAbsolutePaths, withSecretsRead } from "../schema/named-files.js";
import { decimal, FilePath, Host, HttpUrl, integer, line } from "../schema/parts.js";
import { Password, secretKeys } from "../schema/parts.js";
import { read } from "../schema/read.js";
import { recordOf, valueAt, type JsonObject } from "../schema/values.js";
import { expectKind, refuseOthers } from "./slips.js";

const KEY_NAME = /^[A-Za-z]\w{0,39}$/;
const RANGE = ["min", "max", "default"];
const FURTHER_FIELDS: Readonly<Record<ModuleKey["type"], readonly string[]>> = {
  boolean: ["default"],
  integer: RANGE,
  number: RANGE,
  string: ["choices", "default"],
  url: ["default"],
  host: ["default"],
  file: ["default"],
  secret: [],
};

/** For a module that declares no keys, or whose code is not there. */
export const UNCHECKED_BLOCK: ConfigBlock<JsonObject> = {
  schema: marked(v.optional(v.looseObject({}), {}), { fileOnly: true }),
  resolve: recordOf,
};

/** @throws Error that names the slip. */
export function checkKeys(config: unknown): void {
  if (!isRecord(config)) throw new Error(`config must be an object, not ${kindOf(config)}`);
  for (const [name, key] of Object.entries(config)) {
    const at = `config.${name}`;
    const isTwin = name.endsWith("File") && recordOf(config[name.slice(0, -4)]).type === "secret";
    if (name === "path" || isTwin) throw new Error(`${at} is a name that windstrip uses itself`);
    if (!KEY_NAME.test(name)) throw new Error(`${at} must be named by letters and digits`);
    if (!isRecord(key)) throw new Error(`${at} must be an object, such as { type: "integer" }`);
    const types = Object.keys(FURTHER_FIELDS);
    const type = types.find((each) => each === key.type) as ModuleKey["type"] | undefined;
    if (!type) throw new Error(`${at}.type is not known; ${remedy(String(key.type), types)}`);
    refuseOthers(`${at}.`, key, ["type", "required", "remote", ...FURTHER_FIELDS[type]]);
    if (key.remote !== undefined && key.remote !== "live" && key.remote !== "trial") {
      throw new Error(`${at}.remote must be "live" or "trial"`);
    }
    if (key.remote && type === "file") throw new Error(`${at} names a file, which no server may`);
    for (const bound of ["min", "max"].filter((each) => key[each] !== undefined)) {
      expectKind(`${at}.${bound}`, key[bound], "number");
    }
    const { choices = [] } = key;
    if (!Array.isArray(choices) || choices.some((each) => typeof each !== "string")) {
      throw new Error(`${at}.choices must be an array of strings`);
    }
    const findings = new Findings();
    const schema = schemaOf(key as ModuleKey);
    if (key.default !== undefined) read(schema, key.default, ["config", name, "default"], findings);
    if (findings.hasError([])) throw new Error(reasonOf(findings.errors));
  }
}

export function missingKeys(keys: ModuleKeys | undefined, settings: JsonObject): string[] {
  return Object.keys(keys ?? {}).filter(
    (name) => keys?.[name]?.required && valueAt(settings, [name]) === undefined,
  );
}

export function blockOf(keys: ModuleKeys | undefined): ConfigBlock<JsonObject> {
  if (!keys) return UNCHECKED_BLOCK;
  const entries = Object.entries(keys).flatMap(([name, key]) => {
    const marks = {
      fileOnly: !key.remote,
      applies: key.remote === "trial" ? "restart" : "live",
    } as const;
    const schema = marked(schemaOf(key), marks);
    return key.type === "secret"
      ? Object.entries(secretKeys(name, schema as typeof Password))
      : [[name, v.optional(schema, key.default)]];
  });
  const schema = v.optional(v.strictObject(Object.fromEntries(entries) as v.ObjectEntries), {});
  return {
    schema,
    resolve: (given, at, context) =>
      withAbsolutePaths(
        schema,
        recordOf(withSecretsRead(schema, given, at, context)),
        context.directory,
      ),
  };
}

function schemaOf(key: ModuleKey): v.GenericSchema {
  switch (key.type) {
    case "boolean":
      return v.boolean();
    case "integer":
    case "number": {
      const { min = Number.MIN_SAFE_INTEGER, max = Number.MAX_SAFE_INTEGER } = key;
      return (key.type === "integer" ? integer : decimal)(min, max);
    }
    case "string":
      return key.choices ? v.picklist(key.choices) : line(4096, 0);
    case "url":
      return HttpUrl;
    case "host":
      return Host;
    case "file":
      return FilePath;
    case "secret":
      return Password;
  }
}
