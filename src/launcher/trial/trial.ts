import { spawn } from "node:child_process";
import type { EventEmitter } from "node:events";
import { Worker } from "node:worker_threads";
import type { Launch } from "../../firmware/index.js";
import type { Logger } from "../../host/index.js";
import type { TrialTerms } from "../choice.js";
import type { GuardOrders } from "./guard.js";
import { EXIT_RESTART, handOver, ownArguments, STOP_SIGNALS, underSystemd } from "../process.js";
import { writeVerdict } from "./verdict.js";
import type { Ending } from "../run.js";

/** How long a version that has failed, or been told to stop, has to wind down. */
const WIND_DOWN_MS = 10_000;
const MIN_BLOCKED_SECONDS = 5;
const MAX_BLOCKED_SECONDS = 60;

const events: EventEmitter = process;

/** Watches a new version in this process, until it has registered or failed. */
export class TrialWatch {
  readonly #failed = new AbortController();
  readonly #undo: (() => void)[] = [];
  #phase: "running" | "committing" | "passed" | "failed" = "running";
  #stopAsked = false;
  #end: (ending: Ending | Promise<Ending>) => void = () => undefined;

  constructor(
    private readonly terms: TrialTerms,
    private readonly log: Logger,
  ) {}

  watch(run: (trial: Launch["trial"]) => Promise<Ending>): Promise<Ending> {
    const ended = new Promise<Ending>((resolve) => (this.#end = resolve));
    this.#arm();
    const running = run({ confirm: () => this.#confirm(), signal: this.#failed.signal });
    running.then(
      (ending) => {
        if (this.#phase === "running" && ending === "stopped" && !this.#stopAsked) {
          this.#fail(`it stopped with exit code ${process.exitCode ?? 0}`);
        } else if (this.#phase !== "failed") this.#finish(ending);
      },
      (error) => (this.#phase === "passed" ? this.#end(running) : this.#crash(error)),
    );
    return ended;
  }

  #arm(): void {
    const { seconds } = this.terms;
    const deadline = setTimeout(() => {
      if (this.#phase === "running") this.#fail(`it did not register within ${seconds} s`);
    }, seconds * 1000);
    this.#failed.signal.addEventListener("abort", () => clearTimeout(deadline));
    this.#undo.push(() => clearTimeout(deadline), this.#startGuard());

    const before = new Map(events.eventNames().map((name) => [name, events.rawListeners(name)]));
    this.#undo.push(() => this.#phase === "failed" && removeListenersExcept(before));
    this.#listen("uncaughtException", (error) => this.#crash(error));
    this.#listen("exit", (code) => this.#exiting(code as number));
    for (const signal of STOP_SIGNALS) this.#listen(signal, () => this.#signalled(signal));
  }

  #startGuard(): () => void {
    const { verdictFile, seconds } = this.terms;
    const orders: GuardOrders = {
      verdictFile,
      timeoutSeconds: Math.min(Math.max(seconds, MIN_BLOCKED_SECONDS), MAX_BLOCKED_SECONDS),
      successor: underSystemd() ? undefined : ownArguments(),
    };
    const guard = new Worker(new URL("trial-guard.js", import.meta.url), { workerData: orders });
    guard.on("error", (error) => this.log.warn(`a blocked event loop would go unseen: ${error}`));
    guard.unref();
    const beat = setInterval(() => guard.postMessage("alive"), 500).unref();
    return () => {
      clearInterval(beat);
      void guard.terminate();
    };
  }

  async #confirm(): Promise<void> {
    if (this.#phase !== "running") throw new Error("the trial is over");
    this.#phase = "committing";
    try {
      await this.terms.commit();
    } catch (error) {
      this.#fail(`its success could not be recorded: ${String(error)}`);
      throw error;
    }
    if (this.#failed.signal.aborted) return;
    this.#phase = "passed";
    this.#disarm();
  }

  #crash(error: unknown): void {
    this.#fail(`it crashed: ${String(error)}`);
  }

  /** An event loop that runs dry proves that nothing of the failed version is still at work. */
  #fail(reason: string): void {
    if (this.#phase === "failed") return;
    this.#phase = "failed";
    writeVerdict(this.terms.verdictFile, reason);
    this.log.error(`the version on trial has failed: ${reason}`);
    const finish = (ending: Ending): void => this.#finish(this.#stopAsked ? "stopped" : ending);
    this.#listen("beforeExit", () => finish("restart"));
    this.#after(WIND_DOWN_MS, () => (this.#stopAsked ? process.exit() : finish("unclean")));
    this.#failed.abort(new Error(reason));
  }

  /** The version has called `process.exit`, which cannot be called off. */
  #exiting(code: number): void {
    if (this.#stopAsked) return;
    writeVerdict(this.terms.verdictFile, `it exited with code ${code}`);
    process.exitCode = EXIT_RESTART;
    handOver(spawn);
  }

  /** A stop is no verdict: the trial goes on at the next start. */
  #signalled(signal: NodeJS.Signals): void {
    this.#stopAsked = true;
    if (process.listenerCount(signal) === 1) process.exit();
    this.#after(WIND_DOWN_MS, () => process.exit());
  }

  #finish(ending: Ending): void {
    this.#disarm();
    this.#end(ending);
  }

  #disarm(): void {
    for (const undo of this.#undo.splice(0)) undo();
  }

  #listen(name: string, listener: (argument: unknown) => void): void {
    events.prependListener(name, listener);
    this.#undo.push(() => events.off(name, listener));
  }

  #after(delayMs: number, callback: () => void): void {
    const timer = setTimeout(callback, delayMs).unref();
    this.#undo.push(() => clearTimeout(timer));
  }
}

function removeListenersExcept(kept: ReadonlyMap<string | symbol, readonly unknown[]>): void {
  for (const name of events.eventNames()) {
    for (const listener of events.rawListeners(name)) {
      if (!kept.get(name)?.includes(listener)) events.off(name, listener as () => void);
    }
  }
}
