import { readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import path from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { StateFile } from "../../src/host/index.js";
import {
  agentsOfThisFile,
  COMMAND,
  eventually,
  RunningCommand,
  windstrip,
} from "../support/agent.js";
import { haveTools } from "../support/tools.js";
import { letters } from "./support.js";

const agents = agentsOfThisFile();
const STARTED = /windstrip \S+: \d+ LEDs/;
const blank = (colour) => ({ display: { states: { blank: { colour } } } });
const shown = async (agent) => letters((await agent.status()).strip.pixels);

async function running(args = [], options = {}) {
  const agent = agents.start(args, options);
  onTestFinished(() => agent.kill("SIGKILL"));
  await agent.waitForLog(STARTED);
  return agent;
}

test.each([
  ["SIGINT", 0],
  ["SIGTERM", 0],
  ["SIGUSR2", 0],
  ["SIGUSR1", 1],
] as const)("%s stops it cleanly with exit code %i", async (signal, code) => {
  const agent = await running();
  expect(await agent.kill(signal)).toBe(code);
  expect(agent.output).toContain(`stopping on ${signal}`);
  expect(agent.output).not.toMatch(/Debugger|error/);
});

describe.runIf(haveTools("script"))("on a terminal", () => {
  test("SIGTERM darkens the strip", async () => {
    const stateDir = agents.folder();
    const config = path.join(agents.folder(), "config.json");
    writeFileSync(config, JSON.stringify(blank("#00ff00")));
    const env = {
      NODE: process.execPath,
      COMMAND,
      WINDSTRIP_CONFIG: config,
      WINDSTRIP_STATE_DIR: stateDir,
      SHELL: "/bin/sh",
      TERM: "xterm-256color",
      COLORTERM: "truecolor",
      NO_COLOR: "",
    };
    const line = 'exec "$NODE" "$COMMAND" run';
    const terminal = agents.track(new RunningCommand(["script", "-qec", line, "/dev/null"], env));
    await terminal.waitForLog(/;0;255;0m/);
    const { stdout } = await windstrip(["status", "--json", "--state-dir", stateDir]);
    process.kill(JSON.parse(stdout).pid, "SIGTERM");
    expect(await terminal.exited).toBe(0);
    const lastDrawn = terminal.output.split(/[\r\n]/).findLast((text) => /[●·]/.test(text));
    expect(lastDrawn).toMatch(/^[^●]*(· ){15}·[^●]*$/);
  });
});

test("SIGHUP reloads, and a bad file leaves what runs", async () => {
  const agent = await running([], { config: blank("#00ff00") });
  async function reload(text, outcome) {
    const since = agent.output.length;
    writeFileSync(agent.configFile, typeof text === "string" ? text : JSON.stringify(text));
    agent.child.kill("SIGHUP");
    await agent.waitForLog(outcome, { since });
  }
  await reload(blank("#0000ff"), /is reloaded/);
  expect(await shown(agent)).toBe("B".repeat(16));
  await reload(blank("#00f0"), /running configuration is kept.*display\.states\.blank\.colour/);
  await reload("{", /running configuration is kept.*is missing/);
  expect(await shown(agent)).toBe("B".repeat(16));
  await reload({ ...blank("#ff0000"), strip: { pixels: 8 } }, /is reloaded/);
  expect(await shown(agent)).toBe("R".repeat(8));
  expect(await agent.kill()).toBe(0);
});

test("a crash is logged for the next start, which runs although the file has gone bad", async () => {
  const crash = "data:text/javascript,process.on('SIGURG',()=>{throw(Error('boom'))})";
  const first = await running([], {
    config: blank("#00ff00"),
    env: { NODE_OPTIONS: `--import=${crash}` },
  });
  const { stateDir, configFile: config } = first;
  await eventually(() => expect(readdirSync(path.join(stateDir, "secrets"))).toHaveLength(1));
  expect(await first.kill("SIGURG")).toBe(1);
  writeFileSync(config, "{");
  const second = await running([], { config, stateDir });
  expect(await shown(second)).toBe("G".repeat(16));
  expect((await second.status()).lastError).toMatch(/last configuration that worked/);
  expect(readFileSync(path.join(stateDir, "events.json"), "utf8")).toMatch(/crashed: Error: boom/);
  expect(await second.kill()).toBe(0);
  expect(await agents.start([], { config }).exited).toBe(2);
});

test("a state folder takes one agent, and is free again after kill -9", async () => {
  const first = await running();
  const second = agents.start([], { stateDir: first.stateDir });
  expect(await second.exited).toBe(1);
  expect(second.output).toMatch(/another windstrip agent is using/);
  expect(await windstrip(["status", "--state-dir", first.stateDir])).toMatchObject({
    code: 0,
    stdout: expect.stringContaining(`pid ${first.child.pid}`),
  });
  await first.kill("SIGKILL");
  expect((await windstrip(["status", "--state-dir", first.stateDir])).code).toBe(3);
  await running([], { stateDir: first.stateDir });
});

test("a damaged state file is set aside and reported, and the last good one used", async () => {
  const stateDir = agents.folder();
  const strip = { file: {}, value: { on: true, dimmer: 100, colour: "#ff8000" } };
  await (
    await StateFile.open(stateDir)
  ).write({ "agent.settings": { format: 1, blocks: { strip } } });
  writeFileSync(path.join(stateDir, "state.json"), '{"format":1,"chec\0\0\0');
  const agent = await running([], { stateDir });
  expect(await shown(agent)).toBe("O".repeat(16));
  expect((await agent.status()).lastError).toMatch(
    /state\.json is damaged.*using state\.json\.bak/,
  );
  expect(readdirSync(stateDir)).toContain("state.json.damaged-1");
});

test("the log is JSON on request, and keeps to its level", async () => {
  const config = { wind: { source: "simulated" } };
  const verbose = await running(["--log-format", "json", "--log-level", "debug"], { config });
  await verbose.waitForLog(/kn \(simulated\)/);
  await verbose.kill();
  const entries = verbose.output
    .trimEnd()
    .split("\n")
    .map((line) => JSON.parse(line));
  expect(entries).toContainEqual({
    time: expect.stringMatching(/^\d{4}-.*Z$/),
    level: "debug",
    part: "wind",
    message: expect.any(String),
  });

  const quiet = agents.start(["--log-level", "warn"], { config });
  await eventually(async () => expect((await quiet.status()).strip.mode).toBe("meter"));
  expect([await quiet.kill(), quiet.output]).toEqual([0, ""]);
});

test("lines for systemd's journal carry their priority", async () => {
  const log = path.join(agents.folder(), "journal");
  writeFileSync(log, "");
  const { dev, ino } = statSync(log, { bigint: true });
  const env = { JOURNAL_STREAM: `${dev}:${ino}`, LOG: log };
  const command = [process.execPath, COMMAND, "run", "--state-dir", agents.folder()];
  const agent = agents.track(
    new RunningCommand(["sh", "-c", 'exec "$@" 2>>"$LOG"', "sh", ...command], env),
  );
  await eventually(() => expect(readFileSync(log, "utf8")).toMatch(/^<6>windstrip \S+: 16 LEDs/m));
  expect(await agent.kill()).toBe(0);
});
