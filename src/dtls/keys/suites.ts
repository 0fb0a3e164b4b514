import { DtlsError } from "../errors.js";
import type { Credentials } from "../settings.js";

/** By preference: CCM-8 has the shortest records, and LwM2M makes every server support it. */
const suites = [
  { id: 0xc0a8, mode: "psk", name: "TLS_PSK_WITH_AES_128_CCM_8", openSsl: "PSK-AES128-CCM8" },
  {
    id: 0x00a8,
    mode: "psk",
    name: "TLS_PSK_WITH_AES_128_GCM_SHA256",
    openSsl: "PSK-AES128-GCM-SHA256",
  },
  {
    id: 0x00ae,
    mode: "psk",
    name: "TLS_PSK_WITH_AES_128_CBC_SHA256",
    openSsl: "PSK-AES128-CBC-SHA256",
  },
  {
    id: 0xc0ae,
    mode: "x509",
    name: "TLS_ECDHE_ECDSA_WITH_AES_128_CCM_8",
    openSsl: "ECDHE-ECDSA-AES128-CCM8",
  },
  {
    id: 0xc02b,
    mode: "x509",
    name: "TLS_ECDHE_ECDSA_WITH_AES_128_GCM_SHA256",
    openSsl: "ECDHE-ECDSA-AES128-GCM-SHA256",
  },
  {
    id: 0xc023,
    mode: "x509",
    name: "TLS_ECDHE_ECDSA_WITH_AES_128_CBC_SHA256",
    openSsl: "ECDHE-ECDSA-AES128-SHA256",
  },
] as const;

export function suiteName(id: number): string {
  return suites.find((suite) => suite.id === id)?.name ?? `0x${id.toString(16).padStart(4, "0")}`;
}

export function openSslName(id: number): string | undefined {
  return suites.find((suite) => suite.id === id)?.openSsl;
}

/** Only the mode's own suites: a server that picks one of the other mode cannot finish. */
export function suitesToOffer(mode: Credentials["mode"], wanted: readonly number[] = []): number[] {
  const supported: number[] = suites.filter((suite) => suite.mode === mode).map(({ id }) => id);
  if (wanted.length === 0) return supported;
  const offer = [...new Set(wanted)].filter((id) => supported.includes(id));
  if (offer.length > 0) return offer;
  throw new DtlsError(
    "no-common-suite",
    `none of the configured cipher suites works with ${mode === "psk" ? "a PSK" : "certificates"}` +
      `: choose from ${supported.map((id) => `${suiteName(id)} (${id})`).join(", ")}`,
  );
}
