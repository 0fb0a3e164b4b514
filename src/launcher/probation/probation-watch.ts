import type { EventEmitter } from "node:events";
import { systemClock, type Timers } from "../../base/index.js";
import type { Launch, Layout } from "../../firmware/index.js";
import { Probation } from "./probation.js";
import { STOP_SIGNALS } from "../process.js";
import type { Ending } from "../run.js";

/** A start that lasts this long is not short-lived, and leaves a server time to send an update. */
export const LASTING_MS = 600_000;

/** A sound agent stops in three seconds. systemd also stops one that hangs in its start. */
const STOPPING_MS = 7000;

/** By then a sound agent listens for signals. */
const STARTING_MS = 60_000;

/** Sees how a run of a version on probation ends, and notes it. */
export class ProbationWatch {
  readonly #undo: (() => void)[] = [];
  #probation: Probation | undefined;
  #stopAskedMs: number | undefined;
  #isFirstRun = false;
  #isOver = false;

  constructor(
    private readonly layout: Layout,
    private readonly clock: Timers = systemClock,
    private readonly events: EventEmitter = process,
  ) {}

  /**
   * Runs a version whose start has been counted, or one on trial. That one's probation begins
   * when it confirms, and only a later start can end it: its first has proved no restart.
   */
  async run(
    probation: Probation | undefined,
    trial: Launch["trial"],
    run: (trial: Launch["trial"]) => Promise<Ending>,
  ): Promise<Ending> {
    this.#isFirstRun = trial !== undefined;
    if (probation) this.#arm(probation);
    const confirm = async (): Promise<void> => {
      const begun = await Probation.begin(this.layout);
      await trial?.confirm();
      if (this.#isOver) begun.excuse();
      else this.#arm(begun);
    };
    try {
      const ending = await run(trial && { ...trial, confirm });
      // To have installed the next version is as good as to have lasted.
      if (ending === "restart") await this.#lasted();
      else if (this.#stopAskedMs === undefined) {
        this.#crashed(`it stopped with exit code ${process.exitCode ?? 0}`);
      } else if (this.clock.monotonicMs() - this.#stopAskedMs > STOPPING_MS) {
        this.#crashed("it hung");
      } else this.#probation?.excuse();
      return ending;
    } catch (error) {
      this.#crashed(`it crashed: ${String(error)}`);
      throw error;
    } finally {
      this.#isOver = true;
      this.#disarm();
    }
  }

  #arm(probation: Probation): void {
    const armedMs = this.clock.monotonicMs();
    this.#probation = probation;
    this.#undo.push(this.clock.after(LASTING_MS, () => void this.#lasted()));
    this.#listen("uncaughtExceptionMonitor", (error) =>
      this.#crashed(`it crashed: ${String(error)}`),
    );
    this.#listen("exit", (code) => this.#crashed(`it exited with code ${String(code)}`));
    for (const signal of STOP_SIGNALS) {
      this.#listen(signal, () => {
        this.#stopAskedMs ??= this.clock.monotonicMs();
        if (this.events.listenerCount(signal) > 1) return;
        // Without this listener the signal would have ended the process.
        if (this.#stopAskedMs - armedMs > STARTING_MS) probation.crashed("it hung");
        else probation.excuse();
        this.#disarm();
        process.exit();
      });
    }
  }

  async #lasted(): Promise<void> {
    const probation = this.#probation;
    this.#disarm();
    await probation?.lasted();
    if (!this.#isFirstRun) await probation?.end();
  }

  #crashed(reason: string): void {
    this.#probation?.crashed(reason);
    this.#disarm();
  }

  #disarm(): void {
    this.#probation = undefined;
    for (const undo of this.#undo.splice(0)) undo();
  }

  #listen(name: string, listener: (argument: unknown) => void): void {
    this.events.prependListener(name, listener);
    this.#undo.push(() => this.events.off(name, listener));
  }
}
