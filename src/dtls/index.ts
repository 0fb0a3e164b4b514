export { checkCredentials } from "./keys/check.js";
export { wipeSecret } from "./keys/credentials.js";
export { DtlsError, type DtlsErrorCode } from "./errors.js";
export { certificatesIn } from "./keys/pem.js";
export type * from "./settings.js";
export { DtlsTransport } from "./transport.js";

export const loadTls = (): Promise<typeof import("./tls/transport.js")> =>
  import("./tls/transport.js");
