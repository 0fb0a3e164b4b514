import { createSocket } from "node:dgram";
import { once } from "node:events";
import fs from "node:fs";
import path from "node:path";
import { crc32 } from "node:zlib";
import { expect, onTestFinished, test } from "vitest";
import { agentsOfThisFile, COMMAND, eventually } from "../support/agent.js";

const agents = agentsOfThisFile();

function unit() {
  const [XDG_CACHE_HOME, stateDir] = [agents.folder(), agents.folder()];
  const folder = path.join(XDG_CACHE_HOME, "windstrip/bytecode");
  const files = () => fs.readdirSync(folder).map((name) => path.join(folder, name));
  async function start({ args = [], env = {}, command = COMMAND } = {}) {
    const agent = agents.start(args, { stateDir, command, env: { XDG_CACHE_HOME, ...env } });
    await agent.waitForLog(/16 LEDs/);
    return agent;
  }
  const run = async (options = {}) => expect(await (await start(options)).kill()).toBe(0);
  const writtenNs = () => files().map((file) => fs.statSync(file, { bigint: true }).ctimeNs);
  return { XDG_CACHE_HOME, files, start, run, writtenNs };
}

test("a running agent keeps its bytecode, which V8 accepts, so later starts write nothing", async () => {
  const { start, run, files, writtenNs } = unit();
  const agent = await start();
  await eventually(() => expect(files()).toHaveLength(1));
  // Its answer shows that the write is over.
  await agent.status();
  await agent.kill("SIGKILL");
  const before = writtenNs();
  await run();
  await run({ command: path.join(COMMAND, "../windstrip.js") });
  expect(writtenNs()).toEqual(before);
});

test.each([
  ["damaged", (stored) => stored.fill(0xff, 1000, 9000)],
  ["of another V8", (stored) => stored.fill(0xff, 8, 12).writeUInt32BE(crc32(stored.subarray(4)))],
])("bytecode that is %s is passed over and replaced", async (_, spoil) => {
  const { run, files } = unit();
  await run();
  const stored = fs.readFileSync(files()[0]);
  spoil(stored);
  fs.writeFileSync(files()[0], stored);
  await run();
  expect(fs.readFileSync(files()[0]).equals(stored)).toBe(false);
});

test.each([{ NODE_DISABLE_COMPILE_CACHE: "1" }, { NODE_OPTIONS: "--enable-source-maps" }])(
  "with %j the agent runs without the cache",
  async (env) => {
    const { run, XDG_CACHE_HOME } = unit();
    await run({ env });
    expect(fs.readdirSync(XDG_CACHE_HOME)).toEqual([]);
  },
);

test("the Register leaves before any late library or module is loaded", async () => {
  const server = createSocket("udp4").bind(0, "127.0.0.1");
  onTestFinished(() => void server.close());
  await once(server, "listening");
  const spy = path.join(agents.folder(), "spy.cjs");
  fs.writeFileSync(
    spy,
    `const { prototype } = require("node:dgram").Socket;
    const { send } = prototype;
    prototype.send = function (...given) {
      console.error("loaded:", [...process.moduleLoadList, ...Object.keys(require.cache)].join());
      send.apply(this, given);
    };`,
  );
  const { start, run } = unit();
  await run();
  const args = ["--server", `coap://127.0.0.1:${server.address().port}`, "--endpoint", "pier"];
  const agent = await start({ args, env: { NODE_OPTIONS: `--require "${spy}"` } });
  const [, loaded] = await agent.waitForLog(/loaded: (.*)\n/);
  expect(loaded).toContain("NativeModule dgram");
  expect(loaded).not.toMatch(/dist\/with-|NativeModule (crypto|http)\b/);
});
