import { createSocket } from "node:dgram";
import { once } from "node:events";
import { existsSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import path from "node:path";
import { afterAll, beforeAll, describe, expect, it, vi } from "vitest";
import { contentsOf } from "../host/support.js";
import { eventually, windstrip } from "../support/agent.js";
import { builtRelease } from "../support/releases.js";
import { haveLeshan } from "../support/leshan.js";
import { writeTree } from "./fixtures.js";
import { fleetOfThisFile, INSTALLED, NEW_BUILD } from "./fleet.js";

const DIMMER = "/3311/0/5851";
/** What a later version might do to the state, after which the old one could not start on it. */
const MIGRATE = `for (const name of ["state.json", "state.json.bak"])
  fs.writeFileSync(stateDir + "/" + name, '{"format":99}')`;

const partWith = (dist, text) =>
  readdirSync(dist)
    .map((name) => path.join(dist, name))
    .find((file) => file.endsWith(".cjs") && readFileSync(file, "utf8").includes(text));

// Most of these tests spend their time waiting for a trial's deadline, and the longest come first.
vi.setConfig({ maxConcurrency: 8 });

describe.skipIf(!haveLeshan()).concurrent("updates through Leshan over DTLS", () => {
  const fleet = fleetOfThisFile();
  const { build, hollow, unit } = fleet;
  const silentServer = createSocket("udp4");
  /** By path. A download stops at `stallAt` until its client goes away. */
  const hosted = new Map<string, { bytes: Buffer; stallAt?: number; offsets: number[] }>();
  const web = createServer((request, response) => {
    const file = hosted.get(request.url);
    const { length } = file.bytes;
    const from = Number(/\d+/.exec(request.headers.range ?? "0")[0]);
    file.offsets.push(from);
    response.writeHead(from ? 206 : 200, {
      etag: '"one"',
      "content-length": length - from,
      ...(from ? { "content-range": `bytes ${from}-${length - 1}/${length}` } : {}),
    });
    if (from === 0 && file.stallAt) response.write(file.bytes.subarray(0, file.stallAt));
    else response.end(file.bytes.subarray(from));
  });
  let good: Buffer;
  let neverRegister: string;

  beforeAll(async () => {
    silentServer.bind(0, "127.0.0.1");
    await Promise.all([
      once(silentServer, "listening"),
      once(web.listen(0, "127.0.0.1"), "listening"),
    ]);
    neverRegister = `argv = [...argv, "--server", "coaps://127.0.0.1:${silentServer.address().port}"]`;
    good = await build("2.0.0");
  });
  afterAll(() => {
    silentServer.close();
    web.close().closeAllConnections();
  });

  function host(bytes: Buffer, stallAt?: number) {
    const file = { bytes, stallAt, offsets: [] };
    const route = `/${hosted.size}`;
    hosted.set(route, file);
    return Object.assign(file, { uri: `http://127.0.0.1:${web.address().port}${route}` });
  }

  async function pullAndUpdate(pier, bytes: Buffer) {
    const since = pier.agent.output.length;
    await pier.write("/5/0/1", host(bytes).uri);
    await pier.agent.waitForLog(/downloaded and verified/, { since });
    await pier.update();
  }

  /** Waits without asking Leshan, whose requests to a process that has gone take long to fail. */
  async function rolledBack(pier, reason: RegExp, version = pier.installed) {
    const { index } = await pier.agent.waitForLog(/the update to \S+ failed: .*/);
    expect(pier.agent.output.slice(index).split("\n")[0]).toMatch(reason);
    await pier.registered(index);
    await pier.reports(version, 0, 8);
  }

  /** A unit as they are in the field. */
  async function firstUnit(options = {}, files = {}) {
    const installed = writeTree(fleet.installation(await builtRelease("0.1.0")), files);
    const env = { XDG_CACHE_HOME: fleet.agents.folder() };
    return unit({ command: `${installed}/dist/windstrip.cjs`, secure: false, env, ...options });
  }

  async function updated(pier, bytes: Buffer, version: string) {
    const since = pier.agent.output.length;
    await pullAndUpdate(pier, bytes);
    await pier.agent.waitForLog(/and stays/, { since });
    await pier.reports(version, 0, 1);
  }

  async function refused(pier, bytes: Buffer, reason: RegExp) {
    const since = pier.agent.output.length;
    await pullAndUpdate(pier, bytes);
    const [line] = await pier.agent.waitForLog(/the update to \S+ failed: .*/, { since });
    expect(line).toMatch(reason);
    await pier.registered(pier.agent.output.lastIndexOf(line));
    expect(await pier.read("/5/0")).toMatchObject({ 3: 0, 5: 8 });
  }

  it.for([
    ["this version", unit],
    ["the first release", firstUnit],
  ])("holds a version to the wind that %s had, and to no more", async ([, start]) => {
    const station = host(Buffer.from('{"knots":12}'));
    const wind = {
      source: "http",
      url: station.uri,
      speed: { pointer: "/knots", unit: "kn" },
      pollIntervalSeconds: 1,
    };
    const misled = `const file = argv[argv.indexOf("--config") + 1];
      fs.writeFileSync(file + "2", fs.readFileSync(file, "utf8").replace("/knots", "/other"));
      argv = [...argv, "--config", file + "2"]`;
    const pier = await start({ config: { wind }, firmware: { trialSeconds: 30 } });
    const hasWind = async () => (await pier.agent.status()).wind.reading !== undefined;
    await eventually(async () => expect(await hasWind()).toBe(true));
    await refused(pier, await build("2.0.0", { atStart: misled }), /wind source gives no reading/);

    station.bytes = Buffer.from("{}");
    await pier.killAndStart();
    await pier.registered();
    await updated(pier, good, "2.0.0");
  });

  it("holds a version to the LED driver that worked under the first release", async () => {
    const spi = "exports.openSync = () => ({ transfer: (_, done) => done(), closeSync() {} })";
    const pier = await firstUnit(
      { config: { strip: { driver: "neopixel", gpio: 10 } }, firmware: { trialSeconds: 30 } },
      { "node_modules/spi-device/index.js": spi },
    );
    const change = (dist) => {
      const file = partWith(dist, ".openSync(0");
      writeFileSync(file, readFileSync(file, "utf8").replace(".openSync(0", ".openSoon(0"));
    };
    await refused(pier, await build("2.0.0", { change }), /LED driver does not work/);
  });

  it("leaves every restart to systemd, and rolls back to the slot before", async () => {
    const [blocking, crashing] = await Promise.all([
      hollow("3.0.0", { atStart: `${MIGRATE}; for (;;);` }),
      hollow("3.0.1", { atStart: "throw new Error('no')" }),
    ]);
    const bin = writeTree(fleet.agents.folder(), {});
    writeFileSync(`${bin}/systemd-notify`, "#!/bin/sh\n", { mode: 0o755 });
    const NODE_OPTIONS = "--import=data:text/javascript,process.env.SYSTEMD_EXEC_PID=process.pid";
    const env = { NOTIFY_SOCKET: `${bin}/unused`, PATH: bin, NODE_OPTIONS };
    const pier = await unit({ env, firmware: { trialSeconds: 12 } });
    const restartAfter = async (...exits) => {
      for (const exit of exits) {
        expect(await pier.agent.exited, pier.agent.output).toBe(exit);
        expect(pier.processes()).toEqual([]);
        pier.start();
      }
    };
    await pullAndUpdate(pier, good);
    await restartAfter(75);
    await pier.agent.waitForLog(/and stays/);
    await pullAndUpdate(pier, blocking);
    await restartAfter(75, "SIGKILL");
    await rolledBack(pier, /blocked/, "2.0.0");
    await pullAndUpdate(pier, crashing);
    await restartAfter(75, 75);
    await rolledBack(pier, /crashed/, "2.0.0");
  });

  it("tells the truth after kill -9 at each step", { timeout: 240_000 }, async () => {
    const gate = fleet.agents.folder();
    const waitAt = (name) => `fs.writeFileSync("${gate}/at-${name}", "");
      while (fs.existsSync("${gate}/${name}")) await new Promise((go) => setTimeout(go, 20))`;
    writeTree(gate, { probe: "", trial: "" });
    // Many files, each synced, make unpacking last.
    const files = Object.fromEntries(Array.from({ length: 1000 }, (_, n) => [`assets/${n}`, "x"]));
    const bytes = await build("2.0.0", {
      atImport: waitAt("probe"),
      atStart: waitAt("trial"),
      files,
    });
    const pier = await unit();
    const inState = (name) => path.join(pier.stateDir, "firmware", name);
    const when = (check) =>
      vi.waitFor(() => expect(check()).toBeTruthy(), { timeout: 60_000, interval: 2 });
    const killAndExpect = async (...report) => {
      await pier.killAndStart();
      await pier.registered();
      await pier.reports(...report);
    };

    const push = pier.push(bytes).catch(String);
    await when(() => statSync(inState("download.part")).size > 0);
    await killAndExpect(INSTALLED, 0, 4);
    await push;

    const file = host(bytes, 100_000);
    await pier.write("/5/0/1", file.uri);
    await when(() => statSync(inState("download.part")).size === 100_000);
    await killAndExpect(INSTALLED, 2, 0);
    expect(file.offsets).toEqual([0, 99_999]);
    await killAndExpect(INSTALLED, 2, 0);

    await pier.update();
    await when(() => readdirSync(inState("slots")).length > 0);
    await killAndExpect(INSTALLED, 2, 8);
    expect(readdirSync(inState("slots"))).toEqual([]);

    await pier.update();
    await when(() => readFileSync(inState("slots.json"), "utf8").includes("trial"));
    await pier.killAndStart();
    for (const step of ["probe", "trial"]) {
      await when(() => existsSync(`${gate}/at-${step}`));
      await pier.agent.kill("SIGKILL");
      await eventually(() => expect(pier.processes()).toEqual([]));
      rmSync(`${gate}/${step}`);
      pier.start();
    }
    await when(() => pier.agent.output.includes("lwm2m: registered"));
    await killAndExpect("2.0.0", 0, 1);
    await killAndExpect("2.0.0", 0, 1);
    expect(readdirSync(inState(".")).sort()).toEqual(["slots", "slots.json", "slots.json.bak"]);
  });

  it("a push and then a pull each end with another build running, in the same process", async () => {
    expect(good.length).toBeLessThan(1_000_000);
    const pier = await unit();
    await pier.write(DIMMER, 40);
    await pier.push(good);
    await pier.reports(INSTALLED, 2, 0);
    expect(await pier.read("/5/0")).toMatchObject({ 6: "windstrip", 7: "2.0.0" });
    await pier.update();
    expect((await pier.agent.waitForLog(NEW_BUILD))[1]).toBe("2.0.0");
    await pier.agent.waitForLog(/and stays/);
    await pier.reports("2.0.0", 0, 1);

    await pullAndUpdate(pier, await build("3.0.0"));
    await pier.agent.waitForLog(/3\.0\.0: 16 lamps[^]*and stays/);
    await pier.reports("3.0.0", 0, 1);
    expect(await pier.read(DIMMER)).toBe(40);
    expect(pier.processes()).toEqual([pier.agent.child.pid]);

    const since = pier.agent.output.length;
    await fleet.leshan().execute(pier.name, "/3/0/4");
    await pier.registered(since);
    await pier.reports("3.0.0", 0, 1);
    expect(await pier.agent.kill("SIGINT")).toBe(0);
  });

  it("refuses junk, damage, and everything without a key", async () => {
    const [pier, keyless] = await Promise.all([
      unit(),
      unit({ firmware: { publicKey: undefined } }),
    ]);
    await expect(pier.push(Buffer.alloc(100_000, "junk"))).rejects.toThrow("4.00");
    await pier.reports(INSTALLED, 0, 6);
    await pier.write("/5/0/1", host(Buffer.from(good).fill(0, 9000, 9010)).uri);
    await pier.reports(INSTALLED, 0, 5);
    await expect(keyless.push(good)).rejects.toThrow("4.00");
    await keyless.reports(INSTALLED, 0, 5);
    await keyless.agent.waitForLog(/has no firmware\.publicKey/);
  });

  it.for([
    ["throws at import", { atImport: "throw new Error('bad build')" }, /Error: bad build/],
    ["exits at import", { atImport: "process.exit(0)" }, /ends at start/],
    ["spins at import", { atImport: "for (;;);" }, /did not end within/],
    ["fails to start", { atStart: `${MIGRATE}; throw new Error('no')` }, /crashed: Error: no/],
    ["hangs", { atStart: `${MIGRATE}; await new Promise(() => {})` }, /did not register/],
    ["crashes later", { mute: true, atStart: "setTimeout(() => late(), 2000)" }, /late is not/],
    ["cannot register", { mute: true, atStart: "" }, /did not register within 8 s/],
  ])("rolls back in the same process a version that %s", async ([, fault, reason]) => {
    const bytes = await (fault.mute
      ? build("2.0.0", { atStart: `${neverRegister}; ${fault.atStart}` })
      : hollow("2.0.0", fault));
    const pier = await unit({ firmware: { trialSeconds: 8 } });
    await pier.write(DIMMER, 40);
    await pullAndUpdate(pier, bytes);
    await rolledBack(pier, reason);
    expect(await pier.read(DIMMER)).toBe(40);
    await eventually(() => expect(pier.processes()).toEqual([pier.agent.child.pid]));
    expect(await pier.agent.kill("SIGINT")).toBe(0);
  });

  it.for([
    ["blocks its event loop", "for (;;);", /event loop was blocked/],
    ["calls process.exit", "process.exit(3)", /exited with code 3/],
    ["will not stop", "setInterval(() => {}, 99); throw 'this'", /crashed: this/],
  ])("rolls back in a new process a version that %s", async ([, fault, reason], test) => {
    const bytes = await hollow("2.0.0", { atStart: `${MIGRATE}; ${fault}` });
    const pier = await unit({ firmware: { trialSeconds: 8 } });
    const successors = () => [...pier.agent.output.matchAll(/as process (\d+)/g)].map((m) => +m[1]);
    test.onTestFinished(() => successors().forEach((pid) => process.kill(pid, "SIGKILL")));
    await pier.write(DIMMER, 40);
    await pullAndUpdate(pier, bytes);
    await rolledBack(pier, reason);
    expect(await pier.read(DIMMER)).toBe(40);
    expect(pier.processes()).toEqual([successors()[0] ?? pier.agent.child.pid]);
  });

  it("goes on with a trial that was stopped by Ctrl-C", async () => {
    const first = `if (!fs.existsSync(stateDir + "/seen")) { ${neverRegister} }`;
    const bytes = await build("2.0.0", {
      atStart: `${first}; fs.writeFileSync(stateDir + "/seen", "")`,
    });
    const pier = await unit();
    await pullAndUpdate(pier, bytes);
    await pier.agent.waitForLog(NEW_BUILD);
    expect((await pier.agent.status()).firmware).toMatchObject({
      state: "updating",
      onTrial: true,
    });
    expect(await pier.agent.kill("SIGINT")).toBe(0);
    expect(pier.processes()).toEqual([]);
    await pier.start().waitForLog(/and stays/);
    await pier.reports("2.0.0", 0, 1);
    expect((await pier.agent.status()).firmware).toMatchObject({ onTrial: false });
  });

  it("leaves in the outbox what a failed version has put there", async () => {
    const store = `fs.mkdirSync(stateDir + "/outbox", { recursive: true });
      fs.writeFileSync(stateDir + "/outbox/00000001.v2.log", "readings")`;
    const bytes = await hollow("2.0.0", { atStart: `${store}; throw new Error("no")` });
    const pier = await unit({ config: { lwm2m: { history: { enabled: true } } } });
    await pullAndUpdate(pier, bytes);
    await rolledBack(pier, /crashed/);
    expect(contentsOf(`${pier.stateDir}/outbox`)).toEqual({ "00000001.v2.log": "readings" });
  });

  it("rolls back a version that is killed three times, though the rollback is killed too", async () => {
    const bytes = await hollow("2.0.0", { atStart: `${MIGRATE}; process.kill(process.pid, 9)` });
    const pier = await unit();
    await pier.write(DIMMER, 40);
    await pullAndUpdate(pier, bytes);
    for (let start = 0; start < 3; start++) {
      expect(await pier.agent.exited).toBe("SIGKILL");
      pier.start();
    }
    const { child } = pier.agent;
    child.stderr.on("data", (text) => `${text}`.includes("rolling back") && child.kill("SIGKILL"));
    await pier.agent.exited;
    pier.start();
    await rolledBack(pier, /ended 3 times/);
    expect(await pier.read(DIMMER)).toBe(40);
  });

  it("updates unasked, loads npm's native driver, and yields to damage and to npm", async () => {
    const installed = writeTree(fleet.installation(), {
      "node_modules/spi-device/index.js": "console.error('the installed driver is loaded')",
    });
    const pier = await unit({
      command: `${installed}/dist/windstrip.js`,
      config: { strip: { driver: "neopixel", gpio: 10 } },
      firmware: { autoUpdate: true },
    });
    const slot = () => path.join(slots, readdirSync(slots)[0]);
    const slots = path.join(pier.stateDir, "firmware/slots");
    const update = async () => {
      await pier.write("/5/0/1", host(good).uri);
      await pier.agent.waitForLog(/and stays/);
    };
    await update();
    await pier.killAndStart();
    await pier.agent.waitForLog(NEW_BUILD);
    await pier.agent.waitForLog(/the installed driver is loaded/);

    writeFileSync(`${slot()}/dist/windstrip.js`, "");
    await pier.killAndStart();
    await rolledBack(pier, /slot is damaged/);

    await update();
    writeTree(installed, { "package.json": '{"type":"module","version":"2.1.0"}' });
    await pier.killAndStart();
    await pier.agent.waitForLog(/windstrip 2\.1\.0: 16 LEDs/);
  });

  it("the first release's launcher updates to this version, changes keys, and goes back", async () => {
    const next = path.join(fleet.agents.folder(), "next.key");
    await windstrip(["firmware", "keygen", "--out", next]);
    const flags = ["--add-key", `${next}.pub`, "--retire-key", `${fleet.key}.pub`];
    const pier = await firstUnit({ firmware: { allowDowngrade: true } });
    await pier.write(DIMMER, 40);
    await updated(pier, await build("2.0.0", { flags }), "2.0.0");
    expect(await pier.read(DIMMER)).toBe(40);
    await pier.write(DIMMER, 60);
    await pier.write("/5/0/1", host(good).uri);
    await pier.agent.waitForLog(/signed by the retired key/);

    await updated(
      pier,
      await build("0.1.0", { root: await builtRelease("0.1.0"), signer: next }),
      "0.1.0",
    );
    expect(await pier.read(DIMMER)).toBe(60);
    expect(await pier.agent.kill("SIGINT")).toBe(0);
  });

  it.for([
    ["this launcher", unit, "setTimeout(() => process.exit(1))"],
    ["the first release's launcher", firstUnit, "throw new Error('before any of its code')"],
  ])("returns from a version that relapses after its trial, under %s", async ([, start, fault]) => {
    const relapse = `if (!launch.trial) ${fault}`;
    const pier = await start();
    await pier.write(DIMMER, 40);
    await updated(pier, await build("2.0.0", { atStart: relapse }), "2.0.0");
    await pier.write(DIMMER, 60);
    expect(await pier.agent.kill("SIGTERM")).toBe(0);
    for (let crashes = 0; crashes < 3; crashes++) expect(await pier.start().exited).toBe(1);
    pier.start();
    await rolledBack(pier, /short-lived 3 times.*exited with code 1/);
    expect(await pier.read(DIMMER)).toBe(40);
  });

  it("refuses a version that lacks a part, or could not be updated again", async () => {
    const lacking = (dist) => rmSync(partWith(dist, "the package's server answered"));
    const broken = (dist) => {
      const file = partWith(dist, "holds more than its manifest states");
      writeFileSync(file, readFileSync(file, "utf8").replaceAll("createGunzip", "createGzip"));
    };
    const files = { "assets/page/index.html": "a page" };
    const pier = await firstUnit({ config: { page: { port: 0 } } }, files);
    await refused(
      pier,
      await build("2.0.0", { files, change: lacking }),
      /files load|further update/,
    );
    await refused(pier, await build("2.0.1", { files, change: broken }), /further update/);
    await refused(pier, good, /status page lacks/);
  });

  it("hands a foreign payload to the install command, and the agent to the slots", async () => {
    const dir = writeTree(fleet.agents.folder(), { "os.raucb": "an image" });
    const pack = ["firmware", "pack", "--key", fleet.key, "--version", "7.0.0", "--out", "p"];
    await windstrip([...pack, "os.raucb"], { cwd: dir });
    const inspect = ["firmware", "inspect", "--key", `${fleet.key}.pub`];
    expect((await windstrip([...inspect, "p"], { cwd: dir })).stdout).toMatch(/7\.0\.0[^]*valid/);
    expect(await windstrip([...inspect, "os.raucb"], { cwd: dir })).toMatchObject({ code: 1 });

    const pier = await unit({ firmware: { installCommand: ["cp", "-t", `${dir}/target`] } });
    await pier.push(readFileSync(`${dir}/p`));
    await pier.reports(INSTALLED, 2, 0);
    await pier.update();
    await pier.reports(INSTALLED, 2, 8);
    writeTree(dir, { "target/.keep": "" });
    await pier.update();
    await pier.reports(INSTALLED, 0, 1);
    expect(readFileSync(`${dir}/target/os.raucb`, "utf8")).toBe("an image");
    expect(await pier.read("/26245/0/9")).toBe("7.0.0");

    await updated(pier, good, "2.0.0");
    expect(readdirSync(`${dir}/target`).sort()).toEqual([".keep", "os.raucb"]);
    expect(await pier.read("/26245/0/9")).toBe("7.0.0");
  });
});
