import { createSocket } from "node:dgram";
import { once } from "node:events";
import { chmodSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import path from "node:path";
import { beforeEach, describe, expect, onTestFinished, test, vi } from "vitest";
import { checkAsService, ConfigError, darken, loadConfig, Service } from "../../src/agent/index.js";
import { tree } from "../host/support.js";
import { createAuthority } from "../support/certificates.js";
import { haveTools } from "../support/tools.js";
import { brokenHost } from "./support.js";

const speed = { pointer: "/kn", unit: "kn" };
let GOOD;
beforeEach(async () => {
  const wind = { source: "http", url: `http://${await brokenHost()}/`, tokenFile: "token", speed };
  GOOD = { stateDir: "state", strip: { pixels: 5 }, wind };
});
const patiently = { timeout: 30_000 };

/** A folder with a configuration, and services that run on it one after the other. */
function site(blocks: object = GOOD) {
  const folder = tree({ token: "s3cret-token\n", "config.json": JSON.stringify(blocks) });
  const file = path.join(folder, "config.json");
  const sources = { file, env: { XDG_STATE_HOME: path.join(folder, "home") } };
  const stderr = vi.spyOn(process.stderr, "write").mockReturnValue(true);
  onTestFinished(() => stderr.mockRestore());
  async function start(other = {}) {
    const agents = [];
    const service = new Service({
      sources: { ...sources, ...other },
      onStarted: (agent) => agents.push(agent),
    });
    const ended = service.run();
    const stop = () => (service.stop(0), ended);
    onTestFinished(() => stop().catch(() => {}));
    await Promise.race([ended, vi.waitUntil(() => agents.length > 0, patiently)]);
    const read = (resource) => agents.at(-1).client.read(resource);
    return { agents, stop, read, errorCodes: async () => [...(await read("/3/0/11")).values()] };
  }
  const write = (content) =>
    writeFileSync(file, typeof content === "string" ? content : JSON.stringify(content));
  const runOnce = async () => (await start()).stop();
  return { folder, file, sources, start, runOnce, write, logged: () => stderr.mock.calls.join("") };
}

describe("a file that goes bad", () => {
  test.each([
    ["a typo", (at) => at.write({ ...GOOD, strip: { pixles: 9 } }), /strip.pixles: unknown key/],
    ["a typo in stateDir", (at) => at.write({ stateDri: "state" }), /stateDri: unknown key/],
    ["a cut", (at) => at.write('{"sta'), /closing quote/],
    ["no file", (at) => rmSync(at.file), /does not exist/],
    ["no token file", (at) => rmSync(path.join(at.folder, "token")), /wind.tokenFile/],
  ])(
    "with %s leaves the last good one running, which says so until it is mended",
    async (_, spoil, reason) => {
      const at = site();
      await at.runOnce();
      spoil(at);
      const { agents, read, errorCodes } = await at.start();
      expect(agents[0].unit.config).toMatchObject({
        strip: { pixels: 5 },
        wind: { token: "s3cret-token" },
      });
      await vi.waitUntil(() => agents[0].unit.wind.sourceFault, patiently);
      for (const said of [await read("/26241/0/11"), at.logged(), ...agents[0].status().troubles]) {
        expect(said).toMatch(/the last configuration that worked is in use/);
        expect(said).toMatch(reason);
      }
      expect(await errorCodes()).toEqual([16]);

      at.write({ stateDir: "state", strip: { pixels: 7 } });
      agents[0].world.restart();
      await vi.waitUntil(() => agents.length > 1, patiently);
      expect([await read("/26241/0/2"), await errorCodes(), await read("/26241/0/11")]).toEqual([
        7,
        [0],
        "",
      ]);
    },
  );

  test.skipIf(!haveTools("openssl"))(
    "with keys that cannot work replaces nothing, at a reload or a start",
    async () => {
      const authority = createAuthority();
      const silent = createSocket("udp4").bind(0, "127.0.0.1");
      onTestFinished(() => (authority.remove(), void silent.close()));
      await once(silent, "listening");
      const [own, expired] = [90, -1].map((days) => authority.issueClient("pier", { days }));
      const serverCertificate = authority.issueServer({ days: 90 }).certificate.pemFile;
      const withKeys = ({ certificate }, { key }) => ({
        stateDir: "state",
        lwm2m: {
          server: `coaps://127.0.0.1:${silent.address().port}`,
          x509: { certificate: certificate.pemFile, privateKey: key.pemFile, serverCertificate },
        },
      });
      const at = site(withKeys(own, own));
      const { agents, stop } = await at.start();
      for (const [file, reason] of [
        [withKeys(own, expired), /privateKey/],
        [withKeys(expired, expired), /expired/],
      ]) {
        at.write(file);
        process.emit("SIGHUP");
        await vi.waitFor(() => expect(agents[0].status().troubles[0]).toMatch(reason), patiently);
      }
      expect(agents).toHaveLength(1);
      await stop();
      expect((await at.start()).agents[0].status().troubles).toEqual([
        expect.stringMatching(/worked is in use.*expired/),
      ]);
    },
  );

  test("is an error where no file of that path has worked", async () => {
    const at = site();
    await at.runOnce();
    const other = path.join(at.folder, "other.json");
    writeFileSync(other, JSON.stringify({ ...GOOD, strip: { pixles: 9 } }));
    await expect(at.start({ file: other })).rejects.toThrow(ConfigError);
  });

  test("has its copy where only the owner can read it, written once", async () => {
    const at = site();
    await at.runOnce();
    const secrets = path.join(at.folder, "state/secrets");
    const copy = path.join(secrets, ...readdirSync(secrets));
    const { ino, mode } = statSync(copy);
    await at.runOnce();
    expect([statSync(secrets).mode & 0o777, mode & 0o777, statSync(copy).ino]).toEqual([
      0o700,
      0o600,
      ino,
    ]);
    expect(
      readFileSync(path.join(at.folder, "state/events.json"), "utf8") + at.logged(),
    ).not.toContain("s3cret");
  });
});

describe("the strip that a crash left lit", () => {
  /** Runs once with a server's 9 LEDs on a DDP strip, and then gives the frames that follow. */
  async function leftLit() {
    const socket = createSocket("udp4").bind(0, "127.0.0.1");
    onTestFinished(() => void socket.close());
    await once(socket, "listening");
    const at = site({
      stateDir: "state",
      strip: { driver: "ddp", host: "127.0.0.1", port: socket.address().port },
    });
    const run = await at.start();
    await run.agents[0].client.write({
      "/26244/0/0": '{"strip": {"pixels": 9}}',
      "/3311/0/5706": "#ff0000",
    });
    await vi.waitFor(
      () =>
        expect(readFileSync(path.join(at.folder, "state/strip.json"), "utf8")).toContain(
          '"pixels":9',
        ),
      patiently,
    );
    const frames = [];
    socket.on(
      "message",
      (packet) => packet.length > 10 && frames.push(packet.subarray(10).toString("hex")),
    );
    await darken(at.sources);
    await vi.waitUntil(() => frames.length > 0, patiently);
    expect(frames).not.toContain("000000".repeat(9));
    await run.stop();
    await vi.waitUntil(() => frames.includes("000000".repeat(9)), patiently);
    frames.length = 0;
    at.write("{");
    return { at, frames };
  }

  test("is darkened by another process, even with a bad file, unless an agent runs", async () => {
    const { at, frames } = await leftLit();
    await darken(at.sources);
    await vi.waitFor(() => expect(frames).toContain("000000".repeat(9)), patiently);
  });

  test("is darkened by a start that fails", async () => {
    const { at, frames } = await leftLit();
    rmSync(path.join(at.folder, "state/secrets"), { recursive: true });
    await expect(at.start()).rejects.toThrow(ConfigError);
    await vi.waitFor(() => expect(frames).toContain("000000".repeat(9)), patiently);
  });
});

test("a check tells root, and nobody else, what the service's user cannot read", () => {
  const { folder, file, sources } = site();
  const warnings = () => checkAsService(loadConfig(sources), {}).map(({ cause }) => cause);
  const token = path.join(folder, "token");
  chmodSync(token, 0o600);
  chmodSync(file, 0o644);
  chmodSync(folder, 0o700);
  expect(warnings()).toEqual([]);
  chmodSync(folder, 0o755);
  const uid = process.getuid();
  expect(warnings()).toEqual(
    uid === 0 ? [`the service's user windstrip cannot read "${token}"`] : [],
  );
  if (uid === 0) {
    const service = { folder, user: "windstrip", groups: [], hidden: /^$/ };
    expect(() => checkAsService(loadConfig(sources), {}, service)).toThrow(/error: .*cannot read/);
  }
  chmodSync(token, 0o644);
  expect([warnings(), process.geteuid()]).toEqual([[], uid]);
});
