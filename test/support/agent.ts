// Runs the built command, for *.e2e.test.ts.
//
//   const agents = agentsOfThisFile();              // ends them all after the file's tests
//   const agent = agents.start(["--server", leshan.coapUrl, "--endpoint", "pier"], { config });
//   await agent.waitForLog(/registered/);
//   (await agent.status()).strip.pixels;
//   await agent.kill("SIGKILL");
//   agents.start(agent.args, { stateDir: agent.stateDir });
//   const { code, stdout } = await windstrip(["preview", "--wind", "20"]);
import { execFile, spawn } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import path from "node:path";
import { afterAll, vi } from "vitest";
import { queryStatus } from "../../src/host/index.js";

export const COMMAND = path.resolve(import.meta.dirname, "../../dist/windstrip.cjs");

/** The test's environment, without anything that would configure an agent. */
export function cleanEnv(extra = {}) {
  const foreign = /^(WINDSTRIP_|NOTIFY_SOCKET|STATE_DIRECTORY|CREDENTIALS_DIRECTORY)/;
  const kept = Object.entries(process.env).filter(([name]) => !foreign.test(name));
  return { ...Object.fromEntries(kept), ...extra };
}

/** Runs a command that ends by itself. */
export function windstrip(args: string[], { cwd = undefined, env = {}, timeout = 60_000 } = {}) {
  return new Promise<{ code: number; stdout: string; stderr: string }>((resolve) => {
    const options = { cwd, env: cleanEnv(env), timeout };
    execFile(process.execPath, [COMMAND, ...args], options, (error, stdout, stderr) =>
      resolve({ code: error ? Number(error.code ?? -1) : 0, stdout, stderr }),
    );
  });
}

/** Retries until `check` no longer throws. */
export const eventually = <T>(check: () => T | Promise<T>, timeout = 60_000) =>
  vi.waitFor(check, { timeout, interval: 50 });

export class RunningCommand {
  /** Standard output and error, as they came. */
  output = "";
  readonly child;
  readonly exited: Promise<number | string>;

  constructor(argv: string[], env = {}) {
    this.child = spawn(argv[0], argv.slice(1), { env: cleanEnv(env), stdio: "pipe" });
    this.child.stdout.on("data", (data) => (this.output += data));
    this.child.stderr.on("data", (data) => (this.output += data));
    this.exited = new Promise((resolve) =>
      this.child.on("close", (code, signal) => resolve(code ?? signal)),
    );
  }

  /** The first match in the output from character `since` on. */
  waitForLog(pattern: RegExp, { since = 0, timeout = 60_000 } = {}) {
    return eventually(() => {
      const match = pattern.exec(this.output.slice(since));
      if (!match) throw new Error(`no ${pattern} in:\n${this.output}`);
      return match;
    }, timeout);
  }

  /** Resolves with the exit code, or the signal's name. */
  kill(signal: NodeJS.Signals = "SIGTERM") {
    this.child.kill(signal);
    return this.exited;
  }
}

export class RunningAgent extends RunningCommand {
  constructor(
    readonly args: string[],
    readonly stateDir: string,
    readonly configFile: string | undefined,
    env: object,
    command: string,
  ) {
    const file = configFile ? ["--config", configFile] : [];
    super([process.execPath, command, "run", "--state-dir", stateDir, ...file, ...args], env);
  }

  async status() {
    return (await queryStatus(this.stateDir))?.status as Record<string, never>;
  }
}

export function agentsOfThisFile() {
  const root = mkdtempSync(path.join(tmpdir(), "windstrip-test-"));
  const started: RunningCommand[] = [];
  afterAll(async () => {
    await Promise.all(started.map((each) => each.kill("SIGKILL")));
    rmSync(root, { recursive: true, force: true });
  });
  const folder = () => mkdtempSync(path.join(root, "dir-"));
  const track = <T extends RunningCommand>(command: T) => (started.push(command), command);
  return {
    folder,
    track,
    /** `config` is an object to write, or the path of a file. */
    start(
      args: string[],
      { config = undefined, stateDir = folder(), env = {}, command = COMMAND } = {},
    ) {
      let file = config;
      if (typeof config === "object") {
        file = path.join(folder(), "config.json");
        writeFileSync(file, JSON.stringify(config, undefined, 2));
      }
      return track(new RunningAgent(args, stateDir, file, env, command));
    },
  };
}
