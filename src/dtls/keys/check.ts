import { checkPsk } from "./credentials.js";
import { sharedEngine } from "../engine.js";
import { offerOf, type Offer } from "./offer.js";
import { Session } from "../session.js";
import type { Credentials, HandshakeSettings } from "../settings.js";

/**
 * Throws as a handshake with these settings would before its first datagram. Nothing is sent, and
 * no certificate's dates are looked at, so the wall clock plays no part.
 */
export function checkCredentials(
  settings: HandshakeSettings,
  credentials: Credentials,
  protocol: Offer["protocol"] = "DTLS",
): void {
  if (credentials.mode === "x509")
    return Session.open(sharedEngine(), settings, credentials).close();
  offerOf(settings, credentials, protocol);
  checkPsk(credentials);
}
