import * as v from "valibot";
import { LOG_LEVELS } from "../../host/index.js";
import { defineBlock } from "../schema/block.js";
import { marked } from "../schema/marks.js";
import { group } from "../schema/parts.js";

const LogLevel = v.picklist(LOG_LEVELS);
const LogFormat = v.picklist(["text", "json"]);

export const logBlock = defineBlock(
  marked(
    group({
      level: marked(v.optional(LogLevel, "info"), { fileOnly: false, applies: "live" }),
      format: v.optional(LogFormat, "text"),
    }),
    { fileOnly: true, applies: "restart" },
  ),
  ({ level, format }, { overrides }) => ({
    level: overrides.get("logLevel", LogLevel)?.value ?? level,
    format: overrides.get("logFormat", LogFormat)?.value ?? format,
  }),
);
