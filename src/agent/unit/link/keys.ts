import * as v from "valibot";
import type { LinkSettings } from "../../../host/index.js";
import { defineBlock } from "../../schema/block.js";
import { marked } from "../../schema/marks.js";
import { HttpUrl, line, Password, pattern, secretKeys } from "../../schema/parts.js";

const LinkSchema = v.variant("source", [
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
    ...secretKeys("password", Password),
  }),
]);

export const linkBlock = defineBlock(
  marked(v.optional(LinkSchema, {}), { applies: "restart" }),
  (keys): LinkSettings => keys,
);
