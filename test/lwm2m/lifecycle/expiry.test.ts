import { afterAll, beforeAll, describe, expect, test, vi } from "vitest";
import { needsDtlsModule } from "../../dtls/support.js";
import { createAuthority } from "../../support/certificates.js";
import { haveTools } from "../../support/tools.js";
import { BOOTSTRAP, HOUR, mustPut, ONE, SECOND, SECURE_URI, Site } from "../security/support.js";

needsDtlsModule();

const DAY = 24 * HOUR;

describe.runIf(haveTools("openssl"))("a certificate near its end", () => {
  let authority, own, fresh, servers;
  beforeAll(() => {
    authority = createAuthority();
    [own, fresh] = [40, 400].map((days) => authority.issueClient("pier", { days }));
    servers = [60, 400].map((days) => authority.issueServer({ days }).certificate);
  });
  afterAll(() => authority.remove());

  /** The account with the certificate never gets its turn, so that no handshake takes time. */
  async function unit(options = {}, serverCertificate = servers[1].der) {
    const security = {
      mode: "x509",
      certificate: own.certificate.pem,
      privateKey: own.key.pem,
      serverCertificate,
    };
    const site = new Site({
      servers: [
        { ...ONE, lifetimeSeconds: 86_400 },
        { uri: SECURE_URI, security },
      ],
      retry: { firstDelaySeconds: 86_400, maxDelaySeconds: 86_400 },
      ...options,
    });
    site.clock.jumpWall(Date.now() - site.clock.wallMs());
    await site.start();
    const warnings = () =>
      site.events.warning
        .filter(({ code }) => code === "certificate-expiring")
        .map(({ message }) => message);
    return { site, warnings };
  }

  test("draws a warning each day from 30 days before, also when the clock is set late", async () => {
    const { site, warnings } = await unit({}, servers[0].der);
    site.clock.jumpWall(9 * DAY);
    await site.clock.advance(2 * HOUR);
    expect(warnings()).toEqual([]);
    site.clock.jumpWall(DAY);
    await site.clock.advance(DAY + 2 * HOUR);
    const [{ expires }] = site.client.certificates;
    const message = `this device's certificate for ${SECURE_URI} expires on ${expires.toISOString().slice(0, 10)}: replace it`;
    expect(warnings()).toEqual([message, message]);
    expect(site.client.certificates).toMatchObject([
      { shortServerId: 2, role: "client", expiring: true },
      { shortServerId: 2, role: "server", expiring: false },
    ]);

    site.clock.jumpWall(35 * DAY);
    await site.clock.advance(DAY);
    expect(warnings().slice(2)).toEqual([
      expect.stringMatching(/device's .* expired on/),
      expect.stringMatching(/trusted for .* expires on/),
    ]);
    await site.network.until(site.client.stop());
    expect(site.clock.pendingTimers).toBe(0);
  });

  test("is renewed by a bootstrap, which is tried daily until it brings a new one", async () => {
    const { site } = await unit({ bootstrap: BOOTSTRAP });
    site.bs.refuse("bootstrap", "5.00");
    site.clock.jumpWall(12 * DAY);
    await site.clock.advance(DAY);
    expect(site.phases).toEqual(["started", "failed"]);
    expect(site.one.registration).toBeDefined();
    await site.clock.advance(HOUR + 30 * SECOND);
    await mustPut(site.bs, "/0/2", { 3: fresh.certificate.der, 5: fresh.key.der });
    expect((await site.finish()).code).toBe("2.04");
    await vi.waitFor(() => expect(site.phases.at(-1)).toBe("finished"));
    await site.clock.advance(2 * DAY);
    expect(site.bs.of("bootstrap")).toHaveLength(2);
    expect(site.client.certificates.some(({ expiring }) => expiring)).toBe(false);
  });
});
