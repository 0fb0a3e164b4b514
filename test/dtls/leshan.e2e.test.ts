import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { UdpTransport } from "../../src/coap/index.js";
import { agentsOfThisFile } from "../support/agent.js";
import { createAuthority } from "../support/certificates.js";
import { haveLeshan, startLeshanServer } from "../support/leshan.js";
import { haveTools } from "../support/tools.js";
import { startRelay } from "../support/udp-relay.js";
import { VirtualClock } from "../support/virtual-clock.js";
import { doMainJob, MAIN_JOB_CONFIG } from "./main-job.js";
import {
  holdsFinished,
  identity,
  makeClient,
  needsDtlsModule,
  psk,
  secret,
  until,
} from "./support.js";

needsDtlsModule();

describe.runIf(haveLeshan() && haveTools("openssl"))("DTLS with Leshan", () => {
  const agents = agentsOfThisFile();
  let leshan, authority, server, own;
  beforeAll(async () => {
    authority = createAuthority();
    server = authority.issueServer();
    own = authority.issueClient("marina");
    leshan = await startLeshanServer({ x509: authority.forLeshan(server) });
    await leshan.addPsk("pier", identity, Buffer.from(secret));
  });
  afterAll(async () => {
    await leshan?.stop();
    authority?.remove();
  });

  const x509 =
    (certificateUsage = 3, presented = () => own) =>
    () => ({
      mode: "x509",
      certificate: presented().certificate.der,
      privateKey: Buffer.from(presented().key.der),
      serverCertificate: (certificateUsage % 2 ? server : authority).certificate.der,
      certificateUsage,
      trustStore: [authority.certificate.der],
    });

  async function behindNat(credentials, settings = {}) {
    const relay = await startRelay(leshan.ports.coaps);
    const unit = makeClient(
      undefined,
      credentials,
      settings,
      new UdpTransport("127.0.0.1", relay.port),
    );
    onTestFinished(async () => {
      unit.transport.close();
      await relay.close();
    });
    return { ...unit, relay };
  }

  test.each([
    [0xc0a8, psk(), "TLS_PSK_WITH_AES_128_CCM_8"],
    [0x00a8, psk(), "TLS_PSK_WITH_AES_128_GCM_SHA256"],
    [0xc0ae, x509(), "TLS_ECDHE_ECDSA_WITH_AES_128_CCM_8"],
    [0xc02b, x509(), "TLS_ECDHE_ECDSA_WITH_AES_128_GCM_SHA256"],
  ])("suite %i has a Connection ID, also once resumed", async (id, credentials, cipherSuite) => {
    const { connect, ping, relay } = await behindNat(credentials, { cipherSuites: [id] });
    for (const resumed of [false, true, true]) {
      expect(await connect()).toEqual({ resumed, connectionId: true, cipherSuite });
      await ping();
      await relay.changeSourcePort();
      await ping();
    }
  });

  test("a saved session resumes in another transport, again and again, if it is its own", async () => {
    const first = await behindNat(psk());
    await first.connect();
    const saved = first.transport.saveSession();
    first.transport.close();
    const damaged = saved.map((byte, index) => (index > 32 ? ~byte : byte));
    for (const [bytes, credentials, settings, resumed] of [
      [saved, psk(), {}, true],
      [saved, psk(), {}, true],
      [saved, psk(), { serverName: "elsewhere.example" }, false],
      [saved, x509(), {}, false],
      [damaged, psk(), {}, false],
      [saved.subarray(0, 40), psk(), {}, false],
    ]) {
      const { transport, connect, ping } = await behindNat(credentials, settings);
      transport.restoreSession(bytes);
      expect((await connect()).resumed).toBe(resumed);
      expect(Buffer.from(transport.saveSession()).equals(saved)).toBe(resumed);
      await ping();
    }
  });

  // SLOW_LINK=full takes a round trip of 2 s, with the default timers.
  const isFull = process.env.SLOW_LINK === "full";
  test("the agent does its main job over a slow link that loses a tenth", async () => {
    const relay = await startRelay(leshan.ports.coaps);
    onTestFinished(() => relay.close());
    relay.delay(isFull ? 1000 : 50);
    relay.dropShare(0.1, Number(process.env.FUZZ_SEED ?? 3));
    await leshan.addPsk("slow", "slow", "00ff");
    const lwm2m = {
      ...MAIN_JOB_CONFIG.lwm2m,
      server: relay.url("coaps"),
      psk: { identity: "slow", key: "00ff" },
      coap: isFull ? {} : { ackTimeoutMs: 200, maxRetransmit: 7 },
    };
    const agent = agents.start(["--endpoint", "slow"], { config: { ...MAIN_JOB_CONFIG, lwm2m } });
    onTestFinished(() => agent.kill("SIGKILL"));
    await doMainJob(leshan, "slow", 100);
    expect(relay.count().dropped).toBeGreaterThan(0);
  }, 600_000);

  test.each([0, 1, 2])("certificate usage %i accepts its address", async (usage) => {
    const { connect, ping } = await behindNat(x509(usage), { serverName: "127.0.0.1" });
    await connect();
    await ping();
  });

  test("a record costs 36 bytes up, and 29 down where it needs no Connection ID", async () => {
    const { connect, ping, relay } = await behindNat(psk());
    await connect();
    await ping();
    const overhead = (direction) => relay.recorded(direction).at(-1).bytes.length - 4;
    expect([overhead("toServer"), overhead("toClient")]).toEqual([36, 29]);
  });

  test("without a Connection ID, a new port takes a resumption", async () => {
    const { connect, ping, relay, transport, heard } = await behindNat(psk(), {
      connectionId: false,
    });
    expect(await connect()).toMatchObject({ resumed: false, connectionId: false });
    await relay.changeSourcePort();
    transport.send(Buffer.of(0x40, 0, 0, 0));
    expect(await connect()).toMatchObject({ resumed: true, connectionId: false });
    await ping();
    expect(heard.map((message) => message.toString("hex"))).not.toContain("70000000");
  });

  test("any one datagram of a full or a resumed handshake may be lost", async () => {
    async function losing(victim: number) {
      const { connect, ping, relay } = await behindNat(x509());
      for (const resumed of [false, true]) {
        let count = 0;
        relay.dropWhere(({ bytes }) => bytes[0] <= 22 && count++ === victim);
        expect((await connect()).resumed).toBe(resumed);
        await ping();
      }
    }
    await Promise.all([0, 1, 2, 3, 4, 5, 6].map(losing));
  });

  test.each([
    ["a wrong key", psk("wrong")],
    ["an unknown identity", psk(secret, "nobody")],
  ])("%s is met with silence, which is explained", async (_, credentials) => {
    const clock = new VirtualClock();
    const { refusal, relay } = await behindNat(credentials, { clock });
    const outcome = refusal();
    await until(() =>
      expect(relay.recorded("toServer").some(({ bytes }) => holdsFinished(bytes))).toBe(true),
    );
    await clock.advance(31_000);
    expect(await outcome).toMatchObject({
      code: "credentials-refused",
      message: expect.stringMatching(/fell silent.*PSK identity/),
    });
  });

  test("an expired client certificate is refused", async () => {
    const expired = authority.issueClient("marina", { days: -1 });
    const { refusal } = await behindNat(x509(3, () => expired));
    expect(await refusal()).toMatchObject({
      code: "credentials-refused",
      message: expect.stringMatching(/client certificate/),
    });
  });

  test("CBC alone is no common suite", async () => {
    const { refusal } = await behindNat(psk(), { cipherSuites: [0x00ae] });
    expect(await refusal()).toMatchObject({ code: "no-common-suite" });
  });
});
