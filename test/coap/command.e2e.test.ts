// The built command over real TCP and TLS sockets.
import { copyFileSync } from "node:fs";
import path from "node:path";
import { describe, expect, it, onTestFinished } from "vitest";
import { systemClock } from "../../src/base/index.js";
import { WireServer } from "../../src/lwm2m/testing/wire-server.js";
import { writeAccount } from "../lwm2m/security/support.js";
import { agentsOfThisFile, eventually } from "../support/agent.js";
import { createAuthority } from "../support/certificates.js";
import { TcpServer } from "../support/tcp-server.js";
import { haveTools } from "../support/tools.js";

const agents = agentsOfThisFile();
const psk = (key: string) => ({ identity: "pier", key: Buffer.from(key).toString("hex") });

async function serverWith(security?) {
  const server = new WireServer(systemClock);
  const heard = [];
  server.onWhole = ({ kind }) => heard.push(kind);
  const front = await new TcpServer(() => server.transport(), security).start();
  onTestFinished(() => front.stop());
  return { server, heard, uri: front.uri };
}

it.each([
  ["TCP", undefined],
  ["TLS", psk("factory")],
])("is bootstrapped over %s, and then managed over TLS", async (_, factory) => {
  const [bs, fleet] = [await serverWith(factory), await serverWith(psk("issued"))];
  const config = { lwm2m: { endpoint: "pier", bootstrap: { uri: bs.uri, psk: factory } } };
  const agent = agents.start([], { config });
  await eventually(() => expect(bs.heard, agent.output).toEqual(["bootstrap"]));
  await writeAccount(bs.server, 1, fleet.uri, { key: "issued", server: { 7: "T" } });
  expect((await bs.server.request("POST", "/bs")).code).toBe("2.04");
  await agent.waitForLog(/registered/);
  expect((await fleet.server.request("GET", "/1/0/7", { accept: 0 })).text).toBe("T");
  expect(await agent.kill()).toBe(0);
  expect(fleet.heard).toEqual(["register", "deregister"]);
});

describe.runIf(haveTools("openssl"))("a reload", () => {
  it("with keys that cannot work keeps the registration", async () => {
    const authority = createAuthority();
    onTestFinished(() => authority.remove());
    const [own, unit] = [authority.issueServer(), authority.issueClient("pier")];
    const expired = authority.issueClient("pier", { days: -1 });
    const fleet = await serverWith({
      cert: own.certificate.pem,
      key: own.key.pem,
      ca: authority.certificate.pem,
    });
    const [certificate, privateKey] = ["c", "k"].map((name) => path.join(authority.folder, name));
    function install(certified, keyed) {
      copyFileSync(certified.certificate.pemFile, certificate);
      copyFileSync(keyed.key.pemFile, privateKey);
    }
    install(unit, unit);
    const x509 = { certificate, privateKey, serverCertificate: own.certificate.pemFile };
    const config = { lwm2m: { endpoint: "pier", server: fleet.uri, x509 } };
    const agent = agents.start([], { config });
    await agent.waitForLog(/registered/);

    for (const [certified, keyed, fault] of [
      [unit, own, /running configuration is kept.*does not belong/],
      [expired, expired, /running configuration is kept.*expired on/],
    ]) {
      install(certified, keyed);
      agent.child.kill("SIGHUP");
      await agent.waitForLog(fault);
      expect((await fleet.server.request("GET", "/3/0/16")).code).toBe("2.05");
    }
    expect(fleet.heard).toEqual(["register"]);

    // The next handshake also has the keys that worked.
    fleet.server.loseLink();
    await eventually(() => expect(fleet.heard, agent.output).toEqual(["register", "register"]));
    expect(await agent.kill()).toBe(0);
  });
});
