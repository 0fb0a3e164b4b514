import { randomBytes } from "node:crypto";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { MemoryCredentialStore, MemoryStorage } from "../../../src/lwm2m/index.js";
import { needsDtlsModule } from "../../dtls/support.js";
import { createAuthority } from "../../support/certificates.js";
import { ACL, haveLeshan, startLeshanBootstrap, startLeshanServer } from "../../support/leshan.js";
import { haveTools } from "../../support/tools.js";
import { startRelay } from "../../support/udp-relay.js";
import { eventually, hurried, startClient, SUITES, x509 } from "./real-client.js";

needsDtlsModule();

const HANDSHAKE_RECORD = 22;

describe.runIf(haveLeshan() && haveTools("openssl"))("a client with Leshan", () => {
  /** `other` has no Connection ID. */
  let leshan, other, bootstrap, authority, stranger, certificate;
  let endpoints = 0;

  beforeAll(async () => {
    authority = createAuthority();
    stranger = createAuthority("another authority");
    certificate = authority.issueServer();
    const properties = { "COAP.ACK_TIMEOUT": "500[ms]" };
    await Promise.all([
      startLeshanServer({
        x509: authority.forLeshan(certificate),
        oldCiphers: true,
        properties,
      }).then((started) => (leshan = started)),
      startLeshanServer({ connectionId: "off" }).then((started) => (other = started)),
      startLeshanBootstrap({ x509: authority.forLeshan(certificate) }).then(
        (started) => (bootstrap = started),
      ),
    ]);
  });
  afterAll(async () => {
    await Promise.all([leshan, other, bootstrap].map((each) => each?.stop()));
    for (const each of [authority, stranger]) each?.remove();
  });

  /** Makes an endpoint known to a server, and gives its account in our form and in Leshan's. */
  async function enrol(server, mode = "psk", endpoint = `unit-${++endpoints}`) {
    const uri = server.coapsUrl;
    if (mode === "psk") {
      const psk = { identity: `${endpoint}-${server.ports.coaps}`, key: randomBytes(16) };
      await server.addPsk(endpoint, psk.identity, psk.key);
      return { endpoint, account: { uri, security: { mode, ...psk } }, written: { uri, psk } };
    }
    const own = authority.issueClient(endpoint);
    await server.addX509(endpoint);
    const der = {
      certificate: own.certificate.der,
      key: own.key.der,
      serverCertificate: certificate.certificate.der,
    };
    const account = { uri, security: x509(own, certificate) };
    return { endpoint, account, written: { uri, x509: der } };
  }

  async function behindRelay(
    context,
    server,
    { mode = "psk", prepare = undefined, ...options } = {},
  ) {
    const { endpoint, account } = await enrol(server, mode);
    const relay = await startRelay(server.ports.coaps);
    context.onTestFinished(relay.close);
    prepare?.(relay);
    const servers = [{ ...account, uri: relay.url("coaps"), lifetimeSeconds: 3600 }];
    const unit = await startClient(context, { endpoint, servers, ...options });
    await unit.registered();
    return { ...unit, endpoint, relay };
  }

  async function expectManaged(server, endpoint: string) {
    expect((await server.waitForRegistration(endpoint)).secure).toBe(true);
    await server.write(endpoint, "/3311/0/5851", 42);
    expect(await server.read(endpoint, "/3311/0/5851")).toBe(42);
  }

  test.for(SUITES)("registers and is managed over $name", async ({ mode, id, name }, context) => {
    const { endpoint, account } = await enrol(leshan, mode);
    const servers = [{ ...account, cipherSuites: [id] }];
    const { client, registered } = await startClient(context, { endpoint, servers });
    await registered();
    expect(client.servers).toMatchObject([{ security: mode, cipherSuite: name }]);
    await expectManaged(leshan, endpoint);
    await client.stop();
    await leshan.events.waitFor("DEREGISTRATION", { endpoint });
  });

  test.for([0, 1, 2])("registers with certificate usage %i", async (certificateUsage, context) => {
    const { endpoint, account } = await enrol(leshan, "x509");
    const serverCertificate = (certificateUsage === 1 ? certificate : authority).certificate.der;
    const security = { ...account.security, serverCertificate, certificateUsage };
    const trustStore = [authority.certificate.pem];
    await startClient(context, { endpoint, servers: [{ ...account, security }], trustStore });
    await expectManaged(leshan, endpoint);
  });

  describe("bootstraps", () => {
    test.for([
      ["plain text", "psk"],
      ["psk", "psk"],
      ["psk", "x509"],
      ["x509", "psk"],
    ])("from %s to new %s credentials, which a restart keeps", async ([from, to], context) => {
      const { endpoint, written } = await enrol(leshan, to);
      const factory =
        from === "plain text"
          ? { uri: bootstrap.coapUrl }
          : (await enrol(bootstrap, from, endpoint)).account;
      await bootstrap.provision(endpoint, { servers: [{ shortId: 12, ...written }] });
      const kept = { storage: new MemoryStorage(), credentials: new MemoryCredentialStore() };
      const first = await startClient(context, { endpoint, bootstrap: factory, ...kept });
      await first.registered();
      expect(await bootstrap.waitForBootstrap(endpoint)).not.toContain("receive error response");
      await expectManaged(leshan, endpoint);
      await first.client.stop();

      const second = await startClient(context, { endpoint, bootstrap: factory, ...kept });
      await second.registered();
      expect(second.client.servers).toMatchObject([{ shortServerId: 12, security: to }]);
      expect(second.events.bootstrap).toEqual([]);
    });

    test("again by itself when its key is revoked", async (context) => {
      const { endpoint, written } = await enrol(leshan);
      const credentials = new MemoryCredentialStore();
      await bootstrap.provision(endpoint, { servers: [{ shortId: 1, ...written }] });
      const options = { endpoint, bootstrap: { uri: bootstrap.coapUrl }, credentials };
      const { registered, client } = await startClient(context, { ...options, clock: hurried(10) });
      await registered();
      const before = await credentials.list();
      const psk = { identity: `${endpoint}-renewed`, key: randomBytes(16) };
      await bootstrap.provision(endpoint, { servers: [{ shortId: 1, ...written, psk }] });
      await leshan.addPsk(endpoint, psk.identity, psk.key);
      client.update();
      await registered(2);
      await expectManaged(leshan, endpoint);
      expect(await credentials.list()).toHaveLength(1);
      expect(await credentials.list()).not.toEqual(before);
    });

    test("on a trigger, and returns to its server from an inconsistent result", async (context) => {
      const { endpoint, account } = await enrol(leshan);
      await bootstrap.provision(endpoint, { servers: [] });
      const options = { endpoint, servers: [account], bootstrap: { uri: bootstrap.coapUrl } };
      const unit = await startClient(context, { ...options, clock: hurried(10) });
      await unit.registered();
      await leshan.execute(endpoint, "/1/0/9");
      await unit.failsWith(/inconsistent configuration: there is no server account/);
      await unit.registered(2);
      await expectManaged(leshan, endpoint);
    });

    test("two servers with different rights", async (context) => {
      const { endpoint, written } = await enrol(leshan);
      const second = (await enrol(other, "psk", endpoint)).written;
      await bootstrap.provision(endpoint, {
        servers: [
          { shortId: 1, ...written },
          { shortId: 2, ...second },
        ],
        acls: [
          { path: "/3311/0", owner: 1, rights: { 2: ACL.read } },
          { path: "/3311/65535", owner: 65535, rights: { 2: ACL.create } },
          { path: "/3/0", owner: 1, rights: {} },
        ],
      });
      const unit = await startClient(context, { endpoint, bootstrap: { uri: bootstrap.coapUrl } });
      await unit.registered(2);
      expect(await other.observe(endpoint, "/3311/0/5851")).toBe(10);
      await expectManaged(leshan, endpoint);
      await other.events.waitFor("NOTIFICATION", { endpoint, where: ({ value }) => value === 42 });
      await expect(other.write(endpoint, "/3311/0/5851", 1)).rejects.toThrow("4.01");
      await expect(other.execute(endpoint, "/3/0/4")).rejects.toThrow("4.01");
      await expect(leshan.read(endpoint, "/0/1")).rejects.toThrow("4.01");
      await expect(leshan.create(endpoint, "/3311/5", { 5850: true })).rejects.toThrow("4.01");
      await other.create(endpoint, "/3311/5", { 5850: true });
      expect(Object.values(await other.read(endpoint, "/2"))).toContainEqual(
        expect.objectContaining({ 0: 3311, 1: 5, 3: 2 }),
      );
      await leshan.write(endpoint, "/2/0/2", { 2: ACL.read | ACL.write });
      await other.write(endpoint, "/3311/0/5851", 1);
      expect([unit.lamps.get(0).dimmer, unit.reboots]).toEqual([1, []]);
    });

    test("in vain if the server has nothing for it, and says what to check", async (context) => {
      const options = { endpoint: "nobody", bootstrap: { uri: bootstrap.coapUrl } };
      await (await startClient(context, options)).failsWith(/check that it has a configuration/);
    });
  });

  describe("behind a NAT that changes its port", () => {
    test("is reachable again after an Update and no handshake, with Connection ID", async (context) => {
      const { relay, events, endpoint } = await behindRelay(context, leshan, {
        keepAliveSeconds: 1,
      });
      await leshan.read(endpoint, "/3/0/0");
      await relay.changeSourcePort();
      relay.clear();
      await eventually(async () => {
        expect((await leshan.registration(endpoint)).address).toContain(`:${relay.sourcePort()}`);
      });
      await expectManaged(leshan, endpoint);
      expect(relay.recorded().map(({ bytes }) => bytes[0])).not.toContain(HANDSHAKE_RECORD);
      expect(events.connected).toMatchObject([{ connectionId: true }]);
      expect(events.registered).toHaveLength(1);
    });

    test("resumes its session and keeps its observations, when the server ignores the offer of Connection ID", async (context) => {
      const options = { keepAliveSeconds: 2, coap: { ackTimeoutMs: 300, maxRetransmit: 2 } };
      const { relay, events, endpoint, client } = await behindRelay(context, other, options);
      await other.observe(endpoint, "/3311/0/5851");
      await relay.changeSourcePort();
      await eventually(async () => {
        expect((await other.registration(endpoint)).address).toContain(`:${relay.sourcePort()}`);
      });
      await eventually(() => expect(client.status).toBe("registered"));
      await client.write({ "/3311/0/5851": 77 });
      await other.events.waitFor("NOTIFICATION", { endpoint, where: ({ value }) => value === 77 });
      await expectManaged(other, endpoint);
      expect(events.connected.at(-1)).toMatchObject({ resumed: true, connectionId: false });
      expect(events.registered).toHaveLength(1);
    });
  });

  test("takes no replayed or altered record", async (context) => {
    const { relay, endpoint, reboots } = await behindRelay(context, leshan);
    await leshan.read(endpoint, "/3/0/0");
    relay.clear();
    await leshan.execute(endpoint, "/3/0/4");
    const [request, reply] = ["toClient", "toServer"].map((way) => relay.recorded(way).at(-1));
    await leshan.read(endpoint, "/3/0/0");
    relay.clear();
    const renumbered = Buffer.from(request.bytes);
    renumbered.writeUInt16BE(1000, 9);
    for (const bytes of [request.bytes, renumbered]) await relay.replay({ ...request, bytes });
    expect(await leshan.read(endpoint, "/3/0/0")).toBe("Acme");
    // Had DTLS let it through, CoAP would have repeated the reply to the Execute.
    const lengths = relay.recorded("toServer").map(({ bytes }) => bytes.length);
    expect(lengths).not.toContain(reply.bytes.length);
    expect(reboots).toEqual([1]);
  });

  describe.concurrent("on a link that loses a third of the datagrams", () => {
    test.for(["psk", "x509"])("registers with %s, and is managed", async (mode, context) => {
      const prepare = (relay) => relay.dropShare(1 / 3, 7);
      const options = { mode, prepare, clock: hurried(5) };
      const { relay, endpoint, lamps } = await behindRelay(context, leshan, options);
      const patience = { timeoutSeconds: 3 };
      for (const dimmer of [21, 22, 23]) {
        await eventually(() => leshan.write(endpoint, "/3311/0/5851", dimmer, patience));
        expect(lamps.get(0).dimmer).toBe(dimmer);
      }
      expect(relay.count().dropped).toBeGreaterThan(2);
    });
  });

  describe.concurrent("is refused, and says what to check, with", () => {
    const altered = (change) => (account) => ({
      ...account,
      security: { ...account.security, ...change(account) },
    });
    const foreign = (endpoint) => x509(stranger.issueClient(endpoint), certificate);

    test.for([
      ["a wrong key", "psk", altered(() => ({ key: randomBytes(16) })), /check.*same key/],
      ["an unknown identity", "psk", altered(() => ({ identity: "who" })), /check.*PSK identity/],
      [
        "a wrong server certificate",
        "x509",
        altered(() => ({ serverCertificate: authority.issueServer().certificate.pem })),
        /not the configured one.*check the configured server certificate/,
      ],
      [
        "a wrong authority",
        "x509",
        altered(() => ({ serverCertificate: stranger.certificate.pem, certificateUsage: 2 })),
        /does not lead to.*check/,
      ],
      [
        "a client certificate that the server does not trust",
        "x509",
        altered(() => foreign("stranger")),
        /check that the server trusts the client certificate/,
      ],
      [
        "another endpoint's certificate",
        "x509",
        altered(() => x509(authority.issueClient("neighbour"), certificate)),
        /4\.03.*check that the server knows this endpoint name/,
      ],
      [
        "plain text in place of its key",
        "psk",
        () => ({ uri: leshan.coapUrl }),
        /4\.03.*check that the server knows this endpoint name/,
      ],
    ])("%s", async ([, mode, spoil, advice], context) => {
      const { endpoint, account } = await enrol(leshan, mode);
      const options = { endpoint, servers: [spoil(account)], clock: hurried(10) };
      const { failsWith, events } = await startClient(context, { ...options, retry: {} });
      await failsWith(advice);
      expect([events.registered, await leshan.registration(endpoint)]).toEqual([[], undefined]);
    });

    test("but not a clock that was never set", async (context) => {
      const { endpoint, account } = await enrol(leshan, "x509");
      const trust = { serverCertificate: authority.certificate.pem, certificateUsage: 2 };
      const clock = { ...hurried(1), wallMs: () => 0 };
      const servers = [altered(() => trust)(account)];
      const { registered } = await startClient(context, { endpoint, servers, clock });
      await registered();
    });
  });

  test("comes back by itself when Leshan restarts", async (context) => {
    const { endpoint, account } = await enrol(other);
    const servers = [{ ...account, lifetimeSeconds: 6 }];
    const options = { endpoint, servers, coap: { ackTimeoutMs: 300 } };
    const { registered, events } = await startClient(context, options);
    await registered();
    await other.restart();
    await registered(2);
    await expectManaged(other, endpoint);
    expect(events.connected.at(-1).resumed).toBe(false);
  });
});
