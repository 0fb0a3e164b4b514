// Where the examples of one page run: a project that has windstrip installed, on loopback alone.
import { execFileSync, spawn } from "node:child_process";
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import path from "node:path";
import { pathToFileURL } from "node:url";
import { pathOf } from "../cli/support.js";
import { COMMAND, RunningCommand } from "../support/agent.js";
import type { LeshanServer } from "../support/leshan.js";
import { ROOT } from "./pages.js";

const here = (name: string) => path.join(import.meta.dirname, name);
const TSX = pathToFileURL(createRequire(import.meta.url).resolve("tsx")).href;

/** All that a shell example has on its PATH. One that needs sudo, npm, git or ssh must be marked. */
const TOOLS = "bash cat chmod cp grep head ls mkdir mv openssl ps rm sed sleep tail tee tr".split(
  " ",
);

export class Workplace {
  readonly project: string;
  readonly #env: Record<string, string>;
  readonly #groups: number[] = [];

  constructor(
    home: string,
    private readonly leshan: LeshanServer,
  ) {
    this.project = path.join(home, "project");
    for (const folder of ["bin", "project/node_modules"]) {
      mkdirSync(path.join(home, folder), { recursive: true });
    }
    symlinkSync(ROOT, path.join(this.project, "node_modules/windstrip"));
    symlinkSync(ROOT, path.join(home, "windstrip"));
    this.write("package.json", '{ "type": "module" }');
    this.#env = {
      HOME: home,
      XDG_STATE_HOME: path.join(home, "state"),
      PATH: pathOf(path.join(home, "bin"), TOOLS),
      NODE_OPTIONS: `--import ${pathToFileURL(here("loopback-only.mjs")).href}`,
      LESHAN: leshan.webUrl,
    };
  }

  /** Points every address at our Leshan, and leaves the status page's port to chance. */
  localise(text: string) {
    const { coapUrl, coapsUrl, webUrl } = this.leshan;
    const ours = { coap: coapUrl, coaps: coapsUrl, http: webUrl, https: webUrl };
    return text
      .replace(/\b(coaps?|https?):\/\/[^\s/"'`]+/g, (_, scheme) => ours[scheme])
      .replace(/--page \d+/g, "--page 0");
  }

  write(name: string, text: string) {
    const file = path.join(this.project, name);
    mkdirSync(path.dirname(file), { recursive: true });
    writeFileSync(file, `${this.localise(text)}\n`);
    return file;
  }

  /** Starts a program, which prints "example evaluated" after its last line. */
  start(file: string) {
    const node = [process.execPath, "--import", TSX, here("evaluate.mjs"), file];
    return new RunningCommand(
      ["bash", "-c", 'cd "$0" && exec "$@"', this.project, ...node],
      this.#env,
    );
  }

  /** Resolves with what the script printed. */
  shell(script: string) {
    const env = {
      ...this.#env,
      NODE: process.execPath,
      WINDSTRIP: COMMAND,
      EVALUATE: here("evaluate.mjs"),
      CURL: execFileSync("which", ["curl"], { encoding: "utf8" }).trim(),
      TSX,
    };
    const text = readFileSync(here("prelude.sh"), "utf8") + this.localise(script);
    const bash = spawn("bash", ["--norc", "-c", text], {
      cwd: this.project,
      env,
      detached: true,
      stdio: ["ignore", "pipe", "pipe"],
    });
    this.#groups.push(bash.pid);
    let output = "";
    for (const stream of [bash.stdout, bash.stderr]) stream.on("data", (data) => (output += data));
    return new Promise<string>((resolve, reject) =>
      bash.on("close", (code) =>
        code === 0 ? resolve(output) : reject(new Error(`exit code ${code}:\n${output}`)),
      ),
    );
  }

  /** Ends what the scripts left running. */
  close() {
    for (const group of this.#groups) {
      try {
        process.kill(-group, "SIGKILL");
      } catch {
        // Most leave nothing.
      }
    }
  }
}
