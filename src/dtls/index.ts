export { checkCredentials } from "./check-credentials.js";
export { wipeSecret } from "./credentials.js";
export { DtlsError, type DtlsErrorCode } from "./errors.js";
export { certificatesIn } from "./pem.js";
export type * from "./settings.js";
export { DtlsTransport } from "./transport.js";

export const loadTls = (): Promise<typeof import("./tls/transport.js")> =>
  import("./tls/transport.js");
