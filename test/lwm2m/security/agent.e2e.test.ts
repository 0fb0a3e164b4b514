import { randomBytes } from "node:crypto";
import { readdirSync, readFileSync, statSync } from "node:fs";
import path from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { agentsOfThisFile, windstrip, type RunningAgent } from "../../support/agent.js";
import { createAuthority } from "../../support/certificates.js";
import { haveLeshan, startLeshanBootstrap, startLeshanServer } from "../../support/leshan.js";
import { haveTools } from "../../support/tools.js";

const env = { WINDSTRIP_LOG_LEVEL: "debug" };
const pskFlags = (identity: string, key: Buffer) => [
  ...["--psk-identity", identity, "--psk-key", key.toString("hex")],
];

/** Looks in the log, the status, and all of the state folder but the credential store. */
async function expectUndisclosed(agent: RunningAgent, ...secrets: Buffer[]) {
  const { stateDir } = agent;
  const status = await windstrip(["status", "--state-dir", stateDir, "--json"]);
  expect(status.stdout).toContain("coaps://");
  const files = readdirSync(stateDir, { withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map(({ name }) => readFileSync(path.join(stateDir, name), "latin1"));
  const all = [agent.output, status.stdout, ...files].join("\n");
  for (const secret of secrets) {
    const forms = ["latin1", "hex", "base64", "base64url"].map((form) => secret.toString(form));
    for (const form of [...forms, secret.join(",")]) expect(all).not.toContain(form);
  }
}

describe.runIf(haveLeshan() && haveTools("openssl"))("windstrip run", () => {
  const agents = agentsOfThisFile();
  const [rightKey, wrongKey] = [randomBytes(18), randomBytes(18)];
  let leshan, bootstrap, authority, certificate, refused;

  beforeAll(async () => {
    authority = createAuthority();
    certificate = authority.issueServer();
    leshan = await startLeshanServer({ x509: authority.forLeshan(certificate) });
    await leshan.addPsk("jetty", "jetty", rightKey);
    // Leshan refuses by silence, which takes half a minute to tell, so this one starts early.
    const flags = ["--server", leshan.coapsUrl, "--endpoint", "jetty"];
    refused = agents.start([...flags, ...pskFlags("jetty", wrongKey)], { env });
    bootstrap = await startLeshanBootstrap();
  });
  afterAll(async () => {
    await Promise.all([leshan?.stop(), bootstrap?.stop()]);
    authority?.remove();
  });

  test("gets a new PSK, and then one certificate after another, from afar", async () => {
    const [factoryKey, oldKey, newKey] = [randomBytes(18), randomBytes(18), randomBytes(18)];
    const psk = (identity: string, key: Buffer) => ({ identity, key: key.toString("hex") });
    await bootstrap.addPsk("quay", "quay-factory", factoryKey);
    await leshan.addPsk("quay", "quay", oldKey);
    const lwm2m = {
      endpoint: "quay",
      servers: [{ uri: leshan.coapsUrl, psk: psk("quay", oldKey) }],
      bootstrap: { uri: bootstrap.coapsUrl, psk: psk("quay-factory", factoryKey) },
      retry: { firstDelaySeconds: 0.2, maxDelaySeconds: 1 },
      coap: { ackTimeoutMs: 500, maxRetransmit: 2 },
    };
    const agent = agents.start([], { config: { lwm2m }, env });
    async function rotate(credentials: object, tellLeshan = () => {}) {
      const [after, since] = [await leshan.waitForRegistration("quay"), agent.output.length];
      await bootstrap.provision("quay", {
        servers: [{ shortId: 1, uri: leshan.coapsUrl, ...credentials }],
      });
      await leshan.execute("quay", "/1/0/9");
      await agent.waitForLog(/bootstrap finished/, { since });
      await tellLeshan();
      await leshan.waitForRegistration("quay", { after });
      expect(await leshan.read("quay", "/3/0/17")).toBe("windstrip");
    }
    const stored = () => {
      const folder = path.join(agent.stateDir, "credentials");
      return readdirSync(folder).map((name) => readFileSync(path.join(folder, name)));
    };

    await rotate({ psk: psk("quay-2", newKey) }, () => leshan.addPsk("quay", "quay-2", newKey));
    expect(stored()).toEqual([newKey]);
    for (const [days, tellLeshan] of [[90, () => leshan.addX509("quay")], [20]]) {
      const { certificate: own, key } = authority.issueClient("quay", { days });
      await rotate(
        {
          x509: {
            certificate: own.der,
            key: key.der,
            serverCertificate: certificate.certificate.der,
          },
        },
        tellLeshan,
      );
      expect(stored()).toEqual([key.der]);
    }
    expect(await leshan.read("quay", "/3/0/11")).toEqual({ 0: 17 });
    expect(await leshan.read("quay", "/26241/0/11")).toMatch(/certificate.*expires/);
    expect(await agent.kill()).toBe(0);
  }, 180_000);

  test("bootstraps from a PSK, and after kill -9 needs no bootstrap server", async () => {
    const [factoryKey, key] = [randomBytes(18), randomBytes(18)];
    await bootstrap.addPsk("pier", "factory", factoryKey);
    await leshan.addPsk("pier", "pier", key);
    const account = { shortId: 5, uri: leshan.coapsUrl, psk: { identity: "pier", key } };
    await bootstrap.provision("pier", { servers: [account], toDelete: ["/"] });
    const flags = ["--bootstrap", bootstrap.coapsUrl, "--endpoint", "pier"];
    const first = agents.start([...flags, ...pskFlags("factory", factoryKey)], { env });
    const registration = await leshan.waitForRegistration("pier");
    await first.waitForLog(/bootstrap finished[^]*registered with/);
    expect(await bootstrap.waitForBootstrap("pier")).not.toContain("receive error response");
    expect((await first.status()).display.segments).toHaveLength(5);
    await expectUndisclosed(first, factoryKey, key);
    await first.kill("SIGKILL");
    await bootstrap.stop();

    const { stateDir } = first;
    const second = agents.start(first.args, { stateDir, env });
    await leshan.waitForRegistration("pier", { after: registration });
    expect(await leshan.read("pier", "/1/0/0")).toBe(5);
    expect(second.output).not.toContain("bootstrap started");
    expect(readFileSync(path.join(stateDir, "state.json"), "utf8")).toContain(leshan.coapsUrl);
    await expectUndisclosed(second, factoryKey, key);
    const folder = path.join(stateDir, "credentials");
    const records = readdirSync(folder).map((name) => path.join(folder, name));
    expect(records.map((file) => [readFileSync(file), statSync(file).mode & 0o777])).toEqual([
      [key, 0o600],
    ]);
    expect(await second.kill()).toBe(0);
  });

  test("registers with the PEM and DER files that its configuration names", async () => {
    const own = authority.issueClient("marina");
    await leshan.addX509("marina");
    const x509 = {
      certificate: own.certificate.pemFile,
      privateKey: own.key.pemFile,
      serverCertificate: authority.certificate.derFile,
      certificateUsage: 2,
    };
    const config = { lwm2m: { endpoint: "marina", server: leshan.coapsUrl, x509 } };
    const agent = agents.start([], { config, env });
    await agent.waitForLog(/DTLS with .*ECDHE_ECDSA[^]*registered with/);
    await leshan.write("marina", "/1/0/1", 1234);
    const state = readFileSync(path.join(agent.stateDir, "state.json"), "utf8");
    expect(state).toContain("1234");
    expect((await agent.status()).servers).toMatchObject([{ security: "x509" }]);
    const secretLine = Buffer.from(own.key.pem.split("\n")[2]);
    await expectUndisclosed(agent, own.key.der, Buffer.from(own.key.pem), secretLine);
    expect(await agent.kill()).toBe(0);
  });

  test("logs what to check when its key is wrong, and goes on", async () => {
    await refused.waitForLog(/check that the server knows the PSK identity, and has the same key/, {
      timeout: 100_000,
    });
    expect(await leshan.registration("jetty")).toBeUndefined();
    await expectUndisclosed(refused, wrongKey);
    expect(await refused.kill()).toBe(0);
  });
});
