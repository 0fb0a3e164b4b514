// A library client for the tests against real peers.
import { expect, vi } from "vitest";
import { Client, systemClock, type ClientOptions } from "../../../src/lwm2m/index.js";
import { furnish, record } from "./support.js";

export const eventually = <T>(check: () => T | Promise<T>) =>
  vi.waitFor(check, { timeout: 90_000, interval: 25 });

/** Real time, sped up, for the waits of a DTLS handshake, which cannot be set. */
export const hurried = (factor: number) => ({
  wallMs: () => systemClock.wallMs(),
  monotonicMs: () => systemClock.monotonicMs() * factor,
  after: (ms, callback) => systemClock.after(ms / factor, callback),
});

export const x509 = (own, server, more = {}) => ({
  mode: "x509",
  certificate: own.certificate.pem,
  privateKey: own.key.pem,
  serverCertificate: server.certificate.pem,
  ...more,
});

export const SUITES = [
  { mode: "psk", id: 0xc0a8, name: "TLS_PSK_WITH_AES_128_CCM_8" },
  { mode: "psk", id: 0x00a8, name: "TLS_PSK_WITH_AES_128_GCM_SHA256" },
  { mode: "psk", id: 0x00ae, name: "TLS_PSK_WITH_AES_128_CBC_SHA256" },
  { mode: "x509", id: 0xc0ae, name: "TLS_ECDHE_ECDSA_WITH_AES_128_CCM_8" },
  { mode: "x509", id: 0xc02b, name: "TLS_ECDHE_ECDSA_WITH_AES_128_GCM_SHA256" },
  { mode: "x509", id: 0xc023, name: "TLS_ECDHE_ECDSA_WITH_AES_128_CBC_SHA256" },
];

/** Runs until the end of the test whose context is given. */
export async function startClient({ onTestFinished }, options: ClientOptions) {
  const client = new Client({ retry: { firstDelaySeconds: 0.2, maxDelaySeconds: 1 }, ...options });
  const events = record(client);
  const unit = furnish(client);
  onTestFinished(() => client.stop({ timeoutSeconds: 0.2 }));
  await client.start();
  const errors = () =>
    [...events.failure, ...events.bootstrap].map(({ error }) => error?.message).join("\n");
  return {
    client,
    events,
    ...unit,
    registered: (count = 1) =>
      eventually(() => expect(events.registered.length, errors()).toBeGreaterThanOrEqual(count)),
    failsWith: (message: RegExp) => eventually(() => expect(errors()).toMatch(message)),
  };
}
