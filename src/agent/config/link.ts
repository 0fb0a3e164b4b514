import * as v from "valibot";
import { known } from "../../base/index.js";
import type { LinkSettings } from "../../host/index.js";
import { FilePath, HttpUrl, line, pattern, Secret } from "./reading/schema-parts.js";
import { secretOf, withoutFileKeys, type Context } from "./secrets.js";

export const LinkSchema = v.variant("source", [
  v.strictObject({
    source: v.optional(v.literal("linux"), "linux"),
    interface: v.optional(pattern(/^\w[\w:.-]{0,14}$/, "an interface such as wlan0")),
  }),
  v.strictObject({
    source: v.literal("modemmanager"),
    modem: v.optional(pattern(/^[\w/][\w/:.-]*$/, "a modem's number or path")),
  }),
  v.strictObject({
    source: v.literal("yoctohub"),
    url: HttpUrl,
    user: v.optional(line(255)),
    password: v.optional(Secret),
    passwordFile: v.optional(FilePath),
  }),
]);

export function resolveLink(
  link: v.InferOutput<typeof LinkSchema>,
  context: Context,
): LinkSettings {
  if (link.source !== "yoctohub") return link;
  const password = secretOf(link, "password", ["link"], context);
  return known({ ...withoutFileKeys(link), password });
}
