import * as v from "valibot";
import { omitUndefined } from "../../../base/index.js";
import { defineBlock } from "../../schema/block.js";
import { marked } from "../../schema/marks.js";
import { group, list, pattern, Port } from "../../schema/parts.js";

const HostName = pattern(/^[\w.:%[\]-]{1,255}$/, "a host name or address");

export interface PageConfig {
  /** Absent: no page. 0: any free port. */
  readonly port?: number;
  readonly host: string;
  readonly allowedHosts: readonly string[];
}

export const pageBlock = defineBlock(
  marked(
    group({
      port: v.optional(Port),
      host: v.optional(HostName, "127.0.0.1"),
      allowedHosts: v.optional(list(HostName, 64), []),
    }),
    { fileOnly: true, applies: "restart" },
  ),
  ({ port, host, allowedHosts }, { overrides }): PageConfig =>
    omitUndefined({
      port: overrides.get("page", Port)?.value ?? port,
      host: host.toLowerCase(),
      allowedHosts: [...new Set(allowedHosts.map((each) => each.toLowerCase()))].sort(),
    }),
);
