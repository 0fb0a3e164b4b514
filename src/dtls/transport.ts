import type { Link, Transport, TransportListener } from "../coap/index.js";
import { DtlsError } from "./errors.js";
import type { DtlsSettings } from "./settings.js";

/** DTLS 1.2 over another transport. */
export class DtlsTransport implements Transport {
  constructor(
    readonly inner: Transport,
    readonly settings: DtlsSettings,
  ) {}

  connect(listener: TransportListener): Promise<Link> {
    void listener;
    return Promise.reject(new DtlsError("unavailable", "this build has no DTLS module"));
  }

  send(datagram: Uint8Array): void {
    void datagram;
  }

  close(): void {
    this.inner.close();
  }
}
