import * as v from "valibot";
import { omitUndefined } from "../../../base/index.js";
import { decodeText } from "../../../host/index.js";
import { defineBlock } from "../../schema/block.js";
import { marked } from "../../schema/marks.js";
import { readNamedFile, type FileContext } from "../../schema/named-files.js";
import { FilePath, flag, line, MqttUrl, Password, secretKeys, Topic } from "../../schema/parts.js";

const AT = ["mqtt"];

const MqttSchema = v.strictObject({
  url: MqttUrl,
  user: v.optional(line(255)),
  ...secretKeys("password", Password),
  caFile: v.optional(FilePath),
  topic: v.optional(Topic),
  discoveryPrefix: v.optional(Topic, "homeassistant"),
  allowCommands: marked(flag(false), { fileOnly: true }),
});

export interface MqttConfig {
  readonly url: string;
  readonly user?: string;
  readonly password?: string;
  /** PEM, in place of the system's authorities. */
  readonly ca?: string;
  /** Absent: one made from the endpoint's name. */
  readonly topic?: string;
  readonly discoveryPrefix: string;
  readonly allowCommands: boolean;
}

export const mqttBlock = defineBlock(
  v.optional(MqttSchema),
  (block, context): MqttConfig | undefined => {
    if (!block) return undefined;
    const { url, user, password, topic, discoveryPrefix, allowCommands } = block;
    if (password !== undefined && user === undefined) {
      context.findings.error([...AT, "user"], "a password needs a user", "Add the broker's user.");
    }
    if (url.includes("@")) {
      const remedy = 'Move it to "user" and "password", where it is kept secret.';
      context.findings.error([...AT, "url"], "the URL holds a login", remedy);
    }
    const bare = (text: string): string => text.replace(/\/+$/, "");
    return omitUndefined({
      url,
      user,
      password,
      ca: block.caFile && authoritiesIn(block.caFile, url, context),
      topic: topic && bare(topic),
      discoveryPrefix: bare(discoveryPrefix),
      allowCommands,
    });
  },
);

function authoritiesIn(file: string, url: string, context: FileContext): string | undefined {
  const at = [...AT, "caFile"];
  const bytes = readNamedFile(file, at, context);
  if (!bytes) return undefined;
  const text = decodeText(bytes).text.replace(/^[ \t]+/gm, "");
  if (!text.includes("-----BEGIN CERTIFICATE-----")) {
    context.findings.error(at, "the file holds no certificate", "Name the authority's PEM file.");
  } else if (!url.startsWith("mqtts:")) {
    context.findings.warn(at, "the URL does not ask for TLS", "Begin it with mqtts://.");
  }
  return text;
}
