import type { ClientOptions, ServerOptions } from "../../../lwm2m/index.js";
import type { HistoryConfig } from "../../modules/history/keys.js";

/** Fits `ClientOptions`. With no server and no bootstrap server, the strip runs alone. */
export interface Lwm2mConfig extends Omit<
  ClientOptions,
  "storage" | "credentials" | "clock" | "isClockSet" | "random" | "transport" | "tcpTransport"
> {
  readonly servers: readonly ServerOptions[];
  readonly resume?: boolean;
  readonly history: HistoryConfig;
}
