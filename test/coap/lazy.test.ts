import { expect, test, vi } from "vitest";
import { routeTo, peerOf } from "../../src/lwm2m/lifecycle/peer.js";
import { resolveSettings } from "../../src/lwm2m/settings.js";

const loaded = vi.hoisted(() => []);
vi.mock("../../src/coap/tcp/index.js", (original) => (loaded.push("tcp"), original()));
vi.mock("../../src/dtls/tls/transport.js", (original) => (loaded.push("tls"), original()));

test("TCP and TLS are each loaded by the first address that needs them", async () => {
  const psk = { securityMode: 0, publicKeyOrIdentity: Buffer.from("a"), secretReference: "a" };
  const seen = [];
  for (const scheme of ["coap", "coaps", "coap+tcp", "coaps+tcp"]) {
    const security = scheme.startsWith("coaps") ? psk : { securityMode: 3 };
    await routeTo(peerOf(security, undefined, `${scheme}://a.test`), resolveSettings({}));
    seen.push(loaded.splice(0));
  }
  expect(seen).toEqual([[], [], ["tcp"], ["tls"]]);
});
