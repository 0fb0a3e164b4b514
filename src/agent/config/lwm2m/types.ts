import type { ClientOptions, ServerOptions } from "../../../lwm2m/index.js";

/** Fits `ClientOptions`. With no server and no bootstrap server, the strip runs alone. */
export interface Lwm2mConfig extends Omit<
  ClientOptions,
  "storage" | "credentials" | "clock" | "isClockSet" | "random" | "transport" | "tcpTransport"
> {
  readonly servers: readonly ServerOptions[];
  readonly resume?: boolean;
  readonly history: {
    readonly enabled: boolean;
    readonly batchSeconds: number;
    readonly maxReadings: number;
  };
}
