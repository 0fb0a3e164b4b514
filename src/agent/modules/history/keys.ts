import * as v from "valibot";
import { marked } from "../../schema/marks.js";
import { flag, group, integer, seconds } from "../../schema/parts.js";

/** They stand in the `lwm2m` block, under `history`. */
export const HistoryKeys = marked(
  group({
    enabled: flag(false),
    batchSeconds: v.optional(seconds(1, 86_400), 60),
    maxReadings: v.optional(integer(1, 1_000_000), 50_000),
  }),
  { fileOnly: false, applies: "live" },
);

export type HistoryConfig = Readonly<v.InferOutput<typeof HistoryKeys>>;
