// Leshan 2.0.0-M15 on a Redis of its own, and Leshan 1.5. They speak by lines, not by REST.
//
//   const leshan = await new OlderLeshan("m15").start();
//   await leshan.ask("observe pier /3/0/0");   // Leshan's response, as Java prints it
//   await leshan.waitFor(/^notification pier/);
//   await leshan.halt(); await leshan.start(); // Redis runs on
//   await leshan.stop();
import { spawn, type ChildProcess } from "node:child_process";
import { once } from "node:events";
import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import path from "node:path";
import { createInterface } from "node:readline";
import { vi } from "vitest";
import { obtainLeshan } from "../../src/cli/leshan/obtain.js";
import { choosePorts } from "../../src/cli/leshan/ports.js";
import { QUICK_START_FLAGS } from "../../src/cli/leshan/tools.js";
import { buildLauncher, fingerprint } from "./leshan-launcher.js";

/** Of the endpoint "secure" on M15. */
export const OLDER_PSK = { mode: "psk", identity: "secure", key: Buffer.alloc(16, 7) } as const;

async function obtain(name: string) {
  const sources = ["OlderMain.java", "pom.xml"].map((file) =>
    path.resolve(import.meta.dirname, "../fixtures/leshan", name, file),
  );
  const description = `Leshan (${name})`;
  const edition = {
    description,
    entry: `${name}-launcher-${await fingerprint(sources)}`,
    fill: (folder, java, context) => buildLauncher(sources, folder, java, context, () => {}),
    async open(folder, java) {
      const classPath = ["classes", "lib/*"].map((part) => path.join(folder, part));
      const javaArguments = ["-cp", classPath.join(path.delimiter), "windstrip.leshan.OlderMain"];
      return { description, flags: [], java, javaArguments };
    },
  };
  return obtainLeshan({ editions: [edition], env: { ...process.env, LESHAN_JAR: undefined } });
}

async function kill(child: ChildProcess | undefined) {
  if (child?.kill("SIGKILL")) await once(child, "exit");
}

export class OlderLeshan {
  /** What it has printed and nobody has waited for. */
  readonly lines: string[] = [];
  #ports;
  #folder: string;
  #java: ChildProcess;
  #redis: ChildProcess;

  constructor(private readonly name: "m15" | "v1") {}

  get coapUrl() {
    return `coap://127.0.0.1:${this.#ports.coap}`;
  }

  get coapsUrl() {
    return `coaps://127.0.0.1:${this.#ports.coaps}`;
  }

  async start() {
    const { java, javaArguments } = await obtain(this.name);
    const { coap, coaps, web: redis } = (this.#ports ??= await choosePorts({}));
    this.#folder ??= await mkdtemp(path.join(tmpdir(), "windstrip-leshan-"));
    if (this.name === "m15" && !this.#redis) {
      this.#redis = this.#spawn("redis-server", [
        "--bind",
        "127.0.0.1",
        "--port",
        redis,
        "--save",
        "",
      ]);
      await this.waitFor(/Ready to accept/);
    }
    const own = [coap, coaps, redis, OLDER_PSK.key.toString("hex")];
    this.#java = this.#spawn(java, [...QUICK_START_FLAGS, ...javaArguments, ...own]);
    await this.waitFor(/^ready/);
    return this;
  }

  /** Ends Leshan alone, without a word to its clients. */
  halt() {
    return kill(this.#java);
  }

  async stop() {
    await Promise.all([kill(this.#java), kill(this.#redis)]);
    if (this.#folder) await rm(this.#folder, { recursive: true, force: true });
  }

  ask(command: string) {
    this.#java.stdin.write(`${command}\n`);
    return this.waitFor(/^answer /);
  }

  /** Takes the first line that matches. */
  waitFor(pattern: RegExp) {
    const take = () => {
      const index = this.lines.findIndex((line) => pattern.test(line));
      if (index < 0) throw new Error(`no line matches ${pattern}:\n${this.lines.join("\n")}`);
      return this.lines.splice(index, 1)[0];
    };
    return vi.waitFor(take, { timeout: 90_000, interval: 25 });
  }

  #spawn(command: string, args: unknown[]) {
    const child = spawn(command, args.map(String), { cwd: this.#folder });
    for (const input of [child.stdout, child.stderr]) {
      createInterface({ input }).on("line", (line) => this.lines.push(line));
    }
    return child;
  }
}
