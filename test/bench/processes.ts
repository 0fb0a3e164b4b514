// The benchmark's child processes and folders, and what Linux says of a process.
import { execFileSync, spawn, type ChildProcess } from "node:child_process";
import { mkdtempSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import path from "node:path";

const running = new Set<ChildProcess>();
const folders: string[] = [];

process.on("exit", () => {
  for (const child of running) child.kill("SIGKILL");
  for (const folder of folders) rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
});

/** Removed when the benchmark ends. */
export function newFolder(parent = tmpdir()) {
  folders.push(mkdtempSync(path.join(parent, "windstrip-bench-")));
  return folders.at(-1);
}

/** Nothing that would configure an agent, or give every Node process more to do at start. */
function bareEnvironment() {
  const { PATH, HOME, JAVA_HOME, LD_LIBRARY_PATH } = process.env;
  return { PATH, HOME, JAVA_HOME, LD_LIBRARY_PATH };
}

export class Child {
  readonly process: ChildProcess;
  /** Rejects when the process ends, with the end of what it said. */
  readonly died: Promise<never>;

  constructor([command, ...args]: string[], { cwd = undefined, env = {} } = {}) {
    const child = (this.process = spawn(command, args, {
      cwd,
      env: { ...bareEnvironment(), ...env },
    }));
    running.add(child);
    let said = "";
    child.stdout.resume();
    child.stdin.on("error", () => {});
    child.stderr.on("data", (text) => (said = (said + text).slice(-2000)));
    this.died = new Promise((_, reject) => {
      child.on("error", reject).on("exit", (code, signal) => {
        running.delete(child);
        reject(new Error(`${command} ended with ${code ?? signal}\n${said}`));
      });
    });
    this.died.catch(() => {});
  }

  get residentMiB() {
    return this.#statusKiB("VmRSS") / 1024;
  }

  get peakResidentMiB() {
    return this.#statusKiB("VmHWM") / 1024;
  }

  /** Of all its threads. The scheduler counts nanoseconds, where `stat` has only ticks of 10 ms. */
  get cpuMs() {
    const tasks = `/proc/${this.process.pid}/task`;
    const times = readdirSync(tasks).map((id) => readFileSync(`${tasks}/${id}/schedstat`, "utf8"));
    return times.reduce((sum, text) => sum + parseInt(text), 0) / 1e6;
  }

  async stop() {
    this.process.kill("SIGKILL");
    await this.died.catch(() => {});
  }

  #statusKiB(field: string) {
    const status = readFileSync(`/proc/${this.process.pid}/status`, "utf8");
    return Number(new RegExp(`${field}:\\s*(\\d+)`).exec(status)[1]);
  }
}

/** The cores that this process may use. */
export function usableCores() {
  const [, list] = /Cpus_allowed_list:\s*(\S+)/.exec(readFileSync("/proc/self/status", "utf8"));
  return list.split(",").flatMap((range) => {
    const [first, last = first] = range.split("-").map(Number);
    return Array.from({ length: last - first + 1 }, (_, step) => first + step);
  });
}

/** Keeps all of a process's threads on these cores. */
export function pin(pid: number, cores: number[]) {
  execFileSync("taskset", ["-apc", cores.join(","), String(pid)]);
}

export async function within<T>(seconds: number, what: string, work: Promise<T>): Promise<T> {
  let timer;
  const late = new Promise<never>((_, reject) => {
    timer = setTimeout(() => reject(new Error(`${what} took over ${seconds} s`)), seconds * 1000);
  });
  return Promise.race([work, late]).finally(() => clearTimeout(timer));
}
