import { execFile, spawn } from "node:child_process";
import { createSocket } from "node:dgram";
import { once } from "node:events";
import { mkdir, mkdtemp, readFile, rm, symlink, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { promisify } from "node:util";
import coap from "coap";
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { Client, FirmwareUpdater } from "../../../src/lwm2m/index.js";
import { libcoap } from "../../dtls/peers.js";
import { haveLeshan, startLeshanServer } from "../../support/leshan.js";
import { haveTools } from "../../support/tools.js";
import { image, poll, recorder, web } from "./rig.js";

const BODY = image(100_000);
const psk = (key) => ({ mode: "psk", identity: "pier", key: Buffer.from(key) });

async function folder() {
  const path = await mkdtemp(join(tmpdir(), "windstrip-firmware-"));
  onTestFinished(() => rm(path, { recursive: true }));
  return path;
}

/** An updater on real time. Its client is not started: the application writes the URI. */
async function unitWith(overrides, options = {}, from = undefined, updating = {}) {
  const client = new Client({ endpoint: "pier", ...options });
  const { disk, handlers } = recorder(overrides);
  const updater = new FirmwareUpdater(client, handlers, updating);
  onTestFinished(() => updater.stop().then(() => client.stop()));
  await updater.start(from);
  async function expectPackage() {
    await poll(() => expect(updater.status.state).toBe("downloaded"));
    expect(disk.bytes().equals(BODY)).toBe(true);
  }
  return { client, updater, disk, expectPackage, link: (uri) => client.write({ "/5/0/1": uri }) };
}

/** Stops the updater part of the way, and starts it again. */
async function pullWithStop(uri, handlers = {}) {
  let stopped;
  function write() {
    if (unit.updater.status.receivedBytes > 20_000) stopped ??= unit.updater.stop();
  }
  const unit = await unitWith({ ...handlers, write });
  await unit.link(uri);
  await poll(() => expect(stopped).toBeDefined());
  await stopped;
  expect(unit.disk.calls.at(-1)).toBe("close");
  await unit.updater.start();
  await unit.expectPackage();
  return unit;
}

describe("the coap package", () => {
  it("serves a pull, and its resumption", async () => {
    const socket = createSocket("udp4").bind(0, "127.0.0.1");
    await once(socket, "listening");
    const server = coap.createServer((_, response) => response.end(BODY)).listen(socket);
    onTestFinished(() => void server.close(() => socket.close()));
    const { disk } = await pullWithStop(`coap://127.0.0.1:${socket.address().port}/fw`);
    expect(disk.opened.map(({ offset }) => offset)).toEqual([0, 21_504]);
  });
});

async function libcoapFile(key) {
  const { port } = await libcoap("openssl", ["-d", "2", "-k", key]);
  const file = join(await folder(), "fw");
  await writeFile(file, BODY);
  const plain = `coap://127.0.0.1:${port - 1}/fw`;
  await promisify(execFile)("coap-client-notls", ["-m", "put", "-b", "1024", "-f", file, plain]);
  return { port, plain, secure: `coaps://127.0.0.1:${port}/fw` };
}

const haveLibcoap = haveTools("coap-server-openssl", "coap-client-notls");

describe.runIf(haveLibcoap)("libcoap", () => {
  it("serves a pull over coap that is stopped on the way", async () => {
    await pullWithStop((await libcoapFile("right")).plain);
  });

  it("serves one over coap+tcp", async () => {
    await pullWithStop((await libcoapFile("right")).plain.replace("coap:", "coap+tcp:"));
  });

  it("gets the asker's key, though another account is on its host", async () => {
    const { port, secure } = await libcoapFile("right");
    const servers = [
      { uri: "coaps://asker.test", security: psk("right") },
      { uri: `coaps://127.0.0.1:${port}`, security: psk("wrong") },
    ];
    const from = { state: "downloading", uri: secure, shortServerId: 1 };
    await (await unitWith({}, { servers }, from)).expectPackage();
  });

  it("serves one over coaps, with the handler's key", async () => {
    const security = psk("right");
    await pullWithStop((await libcoapFile("right")).secure, { security: () => ({ security }) });
  });

  it.each([
    ["the account at the same address", (port) => ["127.0.0.1:1", `127.0.0.1:${port}`], undefined],
    ["the account on the same host", () => ["other.test", "127.0.0.1:1"], undefined],
    ["the server that asked", () => ["other.test", "asker.test"], 2],
  ])("serves one over coaps, with the key of %s", async (_, hostsFor, shortServerId) => {
    const { port, secure } = await libcoapFile("right");
    const servers = hostsFor(port).map((host, index) => ({
      uri: `coaps://${host}`,
      security: psk(index === 1 ? "right" : "wrong"),
    }));
    const from = { state: "downloading", uri: secure, shortServerId };
    await (await unitWith({}, { servers }, from)).expectPackage();
  });
});

describe.skipIf(!haveLeshan())("Leshan", () => {
  let leshan;
  beforeAll(async () => {
    leshan = await startLeshanServer();
    await leshan.addPsk("pier", "pier", Buffer.from("right"));
  });
  afterAll(() => leshan?.stop());

  async function registered(handlers = {}, updating = {}) {
    const after = await leshan.registration("pier");
    const servers = [{ uri: leshan.coapsUrl, security: psk("right") }];
    const unit = await unitWith(handlers, { servers }, undefined, updating);
    await unit.client.start();
    await leshan.waitForRegistration("pier", { after });
    return unit;
  }

  it.each(["OPAQUE", "TLV", "TEXT"])(
    "pushes in %s over DTLS, and sees every state",
    async (format) => {
      const unit = await registered({
        version: () => "2.0.0",
        performUpgrade: () => unit.updater.setResult("success"),
      });
      const filter = { endpoint: "pier", path: "/5/0/3", since: leshan.events.mark() };
      await leshan.observe("pier", "/5/0/3");
      expect(await leshan.write("pier", "/5/0/0", BODY, format)).toBe("2.04");
      await unit.expectPackage();
      expect(await leshan.read("pier", "/5/0")).toMatchObject({ 3: 2, 5: 0, 7: "2.0.0", 9: 2 });
      await leshan.execute("pier", "/5/0/2");
      await leshan.events.waitFor("NOTIFICATION", { ...filter, count: 4 });
      const states = leshan.events.all("NOTIFICATION", filter).map(({ value }) => value);
      expect(states.toSorted()).toEqual([0, 1, 2, 3]);
      expect(await leshan.read("pier", "/5/0/5")).toBe(1);
    },
  );

  it.each([
    ["/5/0/1", "", "TEXT"],
    ["/5/0/1", "", "TLV"],
    ["/5/0/0", Buffer.from([0]), "OPAQUE"],
    ["/5/0/0", Buffer.from([0]), "SENML_CBOR"],
    ["/5/0/0", Buffer.alloc(0), "OPAQUE"],
  ])("cancels by %s = %j in %s", async (path, value, format) => {
    const unit = await registered();
    await leshan.write("pier", "/5/0/0", image(10), "OPAQUE");
    expect(await leshan.write("pier", path, value, format)).toBe("2.04");
    expect(await leshan.read("pier", "/5/0")).toMatchObject({ 3: 0, 5: 0 });
    expect(unit.disk.calls).toEqual(["open", "write", "finish", "reset"]);
  });

  it("cancels, sets terms and sees a deferral, with version 1.1 of the object", async () => {
    const unit = await registered(
      { performUpgrade: () => unit.updater.setResult("success") },
      { objectVersion: "1.1", autoUpdate: false },
    );
    unit.updater.on("waiting", () => unit.updater.deferUpdate());
    const read = () => leshan.read("pier", "/5/0");
    await leshan.write("pier", "/5/0/0", image(10), "OPAQUE");
    await leshan.execute("pier", "/5/0/10");
    expect(await read()).toMatchObject({ 3: 0, 5: 10, 11: 1, 13: 0 });

    await leshan.write("pier", "/5/0/11", 2);
    await leshan.write("pier", "/5/0/13", 3600);
    await leshan.write("pier", "/5/0/0", image(10), "OPAQUE");
    await leshan.execute("pier", "/5/0/2");
    await poll(async () => expect(await read()).toMatchObject({ 3: 2, 5: 11, 11: 2, 13: 3600 }));
    const changed = new Date(Math.floor(unit.updater.terms.stateChangedMs / 1000) * 1000);
    expect((await read())[12]).toEqual(changed);
    await leshan.write("pier", "/5/0/13", 0);
    await poll(async () => expect(await read()).toMatchObject({ 3: 0, 5: 1 }));
  });

  it.runIf(haveLibcoap)(
    "links a coaps package, which is fetched with Leshan's own key",
    async () => {
      const unit = await registered();
      await leshan.write("pier", "/5/0/1", (await libcoapFile("right")).secure);
      await unit.expectPackage();
    },
  );

  it("updates the guide's example, which resumes after kill -9", async () => {
    const cwd = await folder();
    const guide = await readFile("docs/firmware-library.md", "utf8");
    await writeFile(join(cwd, "updater.mjs"), /```js\n(.*?)```/s.exec(guide)[1]);
    await mkdir(join(cwd, "node_modules"));
    await symlink(resolve("."), join(cwd, "node_modules/windstrip"));
    function run() {
      const child = spawn(process.execPath, ["updater.mjs", leshan.coapUrl], { cwd });
      const exited = once(child, "exit");
      const kill = () => (child.kill("SIGKILL"), exited);
      onTestFinished(kill);
      return kill;
    }
    const site = await web((request, response, count) => {
      response.setHeader("etag", '"v1"');
      if (count === 1) return response.write(BODY.subarray(0, 40_000));
      response.writeHead(206, { "content-range": "bytes 40000-99999/100000" });
      response.end(BODY.subarray(40_000));
    });

    const kill = run();
    const after = await leshan.waitForRegistration("updatable");
    await leshan.write("updatable", "/5/0/1", site.uri);
    await poll(async () => expect(await readFile(join(cwd, "package.part"))).toHaveLength(40_000));
    await kill();
    run();
    await leshan.waitForRegistration("updatable", { after });
    await poll(async () => expect(await leshan.read("updatable", "/5/0/3")).toBe(2));
    await leshan.execute("updatable", "/5/0/2");
    await poll(async () => expect(await leshan.read("updatable", "/5/0/5")).toBe(1));
    expect(site.requests[1].range).toBe("bytes=40000-");
    expect((await readFile(join(cwd, "installed.bin"))).equals(BODY)).toBe(true);
  });
});
