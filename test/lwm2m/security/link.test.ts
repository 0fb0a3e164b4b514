import { describe, expect, test, vi } from "vitest";
import { needsDtlsModule } from "../../dtls/support.js";
import { createAuthority } from "../../support/certificates.js";
import { haveTools } from "../../support/tools.js";
import {
  BOOTSTRAP,
  HOUR,
  mustPut,
  ONE,
  SECOND,
  SECURE_URI,
  Site,
  start,
  writeAccount,
} from "./support.js";

needsDtlsModule();

const security = { mode: "psk", identity: "pier", key: Buffer.from("0123456789abcdef") };

describe("plain text", () => {
  test.each([
    ["coap://one.test", true],
    ["coap://192.0.2.1:5683", true],
    ["coap://[2001:db8::1]", true],
    ["coap://127.0.0.1.one.test", true],
    ["coap://127.0.0.1", false],
    ["coap://127.8.9.10", false],
    ["coap://[::1]", false],
    ["coap://localhost", false],
  ])("to %s draws a warning: %s", async (uri, warned) => {
    for (const options of [{ servers: [{ uri }] }, { bootstrap: { uri } }]) {
      const { events, clock } = await start(options);
      await clock.advance(HOUR);
      const warning = { code: "plain-text", message: expect.stringContaining(uri) };
      expect(events.warning).toEqual(warned ? [warning] : []);
    }
  });

  test("draws a warning when a bootstrap server orders it", async () => {
    const site = await start({ bootstrap: BOOTSTRAP });
    await writeAccount(site.bs, 1, ONE.uri);
    await site.finish();
    expect(site.events.warning.at(-1).message).toContain(ONE.uri);
  });

  test("draws one warning for each URI, however many bootstraps follow", async () => {
    const site = await start({ bootstrap: BOOTSTRAP, servers: [ONE] });
    for (let round = 0; round < 3; round++) {
      await site.beginBootstrap();
      await site.finish();
    }
    expect(site.phases).toHaveLength(6);
    expect(site.events.warning).toHaveLength(2);
  });

  test("is never the fallback of a server that does not answer DTLS", async () => {
    const site = await start({ servers: [{ uri: SECURE_URI, security }] });
    await clientHello(site);
    await site.clock.advance(HOUR);
    expect(new Set(site.sentToSecure.map((datagram) => datagram[0]))).toEqual(new Set([22]));
    expect(site.events.failure[0].error.message).toMatch(/no answer.*check.*DTLS port/);
    expect(site.events.warning).toEqual([]);
  });
});

async function clientHello(site: Site) {
  await vi.waitFor(() => expect(site.sentToSecure).not.toEqual([]), 30_000);
  const [datagram] = site.sentToSecure;
  // Record header, handshake header, version, random, and an empty session ID and cookie.
  const at = 13 + 12 + 2 + 32 + 2;
  const list = datagram.subarray(at + 2, at + 2 + datagram.readUInt16BE(at));
  const renegotiationSignal = "00ff";
  const suites = list
    .toString("hex")
    .match(/..../g)
    .filter((id) => id !== renegotiationSignal);
  return { suites, datagram };
}

describe("the handshake offers only the suites of the account's mode", () => {
  test("with a pre-shared key", async () => {
    const site = await start({ servers: [{ uri: SECURE_URI, security }] });
    expect((await clientHello(site)).suites).toEqual(["c0a8", "00a8", "00ae"]);
  });

  test.runIf(haveTools("openssl"))("with a certificate", async ({ onTestFinished }) => {
    const authority = createAuthority();
    onTestFinished(authority.remove);
    const { certificate, key } = authority.issueClient("pier");
    const x509 = {
      mode: "x509",
      certificate: certificate.pem,
      privateKey: key.pem,
      serverCertificate: authority.certificate.pem,
    };
    const site = await start({ servers: [{ uri: SECURE_URI, security: x509 }] });
    expect((await clientHello(site)).suites).toEqual(["c0ae", "c02b", "c023"]);
  });

  test("of those that a bootstrap server lists, with its server name, also after a restart", async () => {
    const site = await start({ bootstrap: BOOTSTRAP });
    await writeAccount(site.bs, 1, SECURE_URI, { key: "k" });
    await mustPut(site.bs, "/0/1", { 14: "fleet.test", "16/0": 0xc0ae, "16/1": 0x00a8 });
    await site.finish();
    await clientHello(site);
    site.sentToSecure.length = 0;
    const { suites, datagram } = await clientHello(await site.powerCut());
    expect(suites).toEqual(["00a8"]);
    expect(datagram.includes("fleet.test")).toBe(true);
  });
});

test.runIf(haveTools("openssl")).for([
  [3, "2.04", /^$/],
  [0, "4.06", /needs a trust store/],
])(
  "with the clock unset and no trust store, Finish for certificate usage %i gets %s",
  async ([usage, code, reason], { onTestFinished }) => {
    const authority = createAuthority();
    onTestFinished(authority.remove);
    const { certificate, key } = authority.issueClient("pier");
    const site = await start({ bootstrap: BOOTSTRAP, servers: [ONE] });
    site.clock.jumpWall(-site.clock.wallMs());
    await site.beginBootstrap();
    const [own, server, secret] = [certificate, authority.certificate, key].map(({ pem }) =>
      Buffer.from(pem),
    );
    await mustPut(site.bs, "/0/1", {
      0: SECURE_URI,
      2: 2,
      3: own,
      4: server,
      5: secret,
      15: usage,
    });
    expect(await site.finish()).toMatchObject({ code, text: expect.stringMatching(reason) });
  },
);

describe("an Update that goes unanswered on a link that is gone", () => {
  test.each([
    ["an Update if the session is resumed", true, 1],
    ["Register if it is not", false, 2],
  ])("leads to a new link, and then %s", async (_, resumed, registrations) => {
    const site = await start({ servers: [{ ...ONE, lifetimeSeconds: 86_400 }] });
    const { one, client, clock } = site;
    one.link = { resumed, connectionId: false };
    one.fate = () => (one.connections === 1 ? [] : [0]);
    client.update();
    await clock.advance(HOUR);
    expect([one.connections, one.of("register").length]).toEqual([2, registrations]);
    expect(client.status).toBe("registered");
  });
});

describe("keep-alive", () => {
  const servers = [{ ...ONE, lifetimeSeconds: 86_400 }];
  const updateSeconds = (server) => server.of("update").map(({ atMs }) => atMs / SECOND);

  test("sends an empty Update whenever the server has been silent for that long", async () => {
    const { one, clock } = await start({ servers, keepAliveSeconds: 25 });
    await clock.advance(60 * SECOND);
    await one.read("/3/0/0");
    await clock.advance(50 * SECOND);
    expect(updateSeconds(one)).toEqual([25, 50, 85, 110]);
    expect(one.of("update")[0]).toMatchObject({ query: {}, text: "" });
  });

  test.each([
    ["unless asked for", {}],
    ["in queue mode", { keepAliveSeconds: 25, queueMode: true }],
  ])("is off %s", async (_, options) => {
    const { one, clock } = await start({ servers, ...options });
    await clock.advance(12 * HOUR);
    expect(updateSeconds(one)).toEqual([]);
  });

  test("does not defeat the back-off in an outage", async () => {
    const { one, clock } = await start({ servers, keepAliveSeconds: 25 });
    one.offline = true;
    await clock.advance(12 * HOUR);
    expect(one.lost.length).toBeLessThan(500);
  });
});
