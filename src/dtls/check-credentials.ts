import { wipeSecret } from "./credentials.js";
import { sharedEngine } from "./engine.js";
import { Session } from "./session.js";
import type { DtlsSettings } from "./settings.js";

/**
 * Rejects as a handshake with these settings would before its first datagram. Nothing is sent, and
 * no certificate's dates are looked at, so the wall clock plays no part.
 */
export async function checkCredentials(settings: DtlsSettings): Promise<void> {
  const credentials = await settings.credentials();
  try {
    Session.open(sharedEngine(), settings, credentials).close();
  } finally {
    wipeSecret(credentials);
  }
}
