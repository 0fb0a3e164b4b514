// One run of a user's module, from its start until it stops or fails, and the context that it gets.
import { ignore, isRecord, omitUndefined, within, type Cancel } from "../../../base/index.js";
import { badRequest, methodNotAllowed, serviceUnavailable } from "../../../lwm2m/index.js";
import type { ModuleContext, ShownWind } from "../../module.js";
import type { Basics } from "../../user-modules/basics.js";
import { asAgent, promiseOf } from "../../user-modules/code.js";
import { expectKind } from "../../user-modules/slips.js";
import type { AgentParts } from "../context.js";
import { ModuleObjects } from "./objects.js";
import { MAX_SEND_BYTES, ModuleOutbox } from "./sending.js";
import type { ModuleStates } from "./state.js";

const START_TIMEOUT_MS = 30_000;
/** Well within what the service gives the whole agent. */
const STOP_TIMEOUT_MS = 3000;
const REQUEST_TIMEOUT_MS = 120_000;
const REFUSALS = { "4.00": badRequest, "4.05": methodNotAllowed, "5.03": serviceUnavailable };

function millisecondsOf(what: string, seconds: unknown, least: number): number {
  if (typeof seconds === "number" && seconds >= least && seconds < Infinity) return seconds * 1000;
  throw new Error(`${what} takes a number of seconds first, of at least ${least}`);
}

export class ModuleRun {
  readonly #stopping = new AbortController();
  /** What the agent has set up for it. */
  readonly #undo = new Set<Cancel>();
  readonly #stopSteps: (() => unknown)[] = [];
  readonly #settingsListeners: (() => unknown)[] = [];
  readonly #objects: ModuleObjects;
  readonly #outbox: ModuleOutbox;
  #hasStarted: () => void = ignore;
  /** Its own steps have had their time. */
  #hasEnded = false;

  /** @param onFailure Is told, in words, of each thing that the module cannot run on after. */
  constructor(
    private readonly basics: Basics,
    private readonly parts: AgentParts,
    private readonly states: ModuleStates,
    private readonly onFailure: (reason: string) => void,
  ) {
    this.#objects = new ModuleObjects(basics, parts.client, states, (cause) => this.fail(cause));
    basics.code.onStray((error) => this.fail(error));
    const started = new Promise<void>((resolve) => (this.#hasStarted = resolve));
    this.#outbox = new ModuleOutbox(
      basics.name,
      parts,
      parts.unit.world.log.part(basics.name),
      started,
    );
  }

  /** Resolves once the module has started, has failed or is stopped. */
  start(): Promise<void> {
    const { code } = this.basics;
    return new Promise((resolve) => {
      const cancel = this.#after(START_TIMEOUT_MS, () =>
        this.fail(`its start has not ended after ${START_TIMEOUT_MS / 1000} s`),
      );
      this.#undo.add(resolve);
      void this.#attempt(() => code.definition.start?.(this.#context())).then((isDone) => {
        cancel();
        if (isDone && !this.#isOver) this.#hasStarted();
        resolve();
      });
    });
  }

  fail(cause: unknown): void {
    if (!this.#isOver) asAgent(() => this.onFailure(this.basics.words(cause)));
  }

  settingsChanged(): void {
    for (const listener of this.#settingsListeners) void this.#attempt(listener);
  }

  /** It never rejects. */
  async stop(): Promise<void> {
    const { basics, parts } = this;
    basics.code.run(() => this.#stopping.abort());
    for (const step of this.#undo) step();
    const warn = (error: unknown): void => this.#warnOfStop(error);
    const ownSteps = async (): Promise<void> => {
      for (let step; (step = this.#stopSteps.pop());) await promiseOf(step).catch(warn);
    };
    if (this.#stopSteps.length > 0) {
      await within(
        parts.unit.world.clock,
        STOP_TIMEOUT_MS,
        "onStop",
        basics.code.run(ownSteps),
      ).catch(warn);
    }
    this.#hasEnded = true;
    // A step that hangs must not keep the others from closing what they hold.
    for (const step of this.#stopSteps.splice(0).reverse()) this.#onStop(step);
    const storing = this.#outbox.stop().catch(warn);
    this.#objects.removeAll();
    parts.troubles.set("moduleReport", undefined, basics.name);
    await storing;
  }

  /** A start that outlasts its run may still open something. */
  #onStop(step: () => unknown): void {
    if (this.#hasEnded) {
      this.basics.code.run(() => promiseOf(step)).catch((error) => this.#warnOfStop(error));
    } else this.#stopSteps.push(step);
  }

  #warnOfStop(error: unknown): void {
    this.basics.log.warn(`while stopping: ${this.basics.words(error)}`);
  }

  get #isOver(): boolean {
    return this.#stopping.signal.aborted;
  }

  /** Resolves to whether the module's code ended well. It is not run once the module has stopped. */
  async #attempt(work: () => unknown): Promise<boolean> {
    try {
      if (!this.#isOver) await this.basics.code.run(work);
      return true;
    } catch (error) {
      this.fail(error);
      return false;
    }
  }

  #after(delayMs: number, callback: () => void): Cancel {
    if (this.#isOver) return ignore;
    const cancel = (): void => {
      this.#undo.delete(cancel);
      cancelTimer();
    };
    const cancelTimer = asAgent(() =>
      this.parts.unit.world.clock.after(delayMs, () => {
        cancel();
        callback();
      }),
    );
    this.#undo.add(cancel);
    return cancel;
  }

  #every(delayMs: number, work: () => unknown): Cancel {
    let cancel: Cancel | undefined;
    const wait = (): void => {
      cancel = this.#after(delayMs, () => void this.#attempt(work).then(() => cancel && wait()));
    };
    wait();
    return () => {
      cancel?.();
      cancel = undefined;
    };
  }

  #watch(seconds: number): () => void {
    const overdue = (): void => this.fail(`it has given no sign of life for ${seconds} s`);
    const delayMs = millisecondsOf("watch", seconds, 1);
    let cancel = this.#after(delayMs, overdue);
    return () => {
      cancel();
      cancel = this.#after(delayMs, overdue);
    };
  }

  /** The listener runs after the strip has been drawn, so that it never holds that up. */
  #onWind(listener: (wind: ShownWind | undefined) => unknown): void {
    const { unit } = this.parts;
    let told: typeof unit.wind.current;
    const tell = (): void => {
      const wind = unit.wind.current;
      if (wind === told) return;
      told = wind;
      const { knots = 0, gustKnots, directionDegrees } = wind?.reading ?? {};
      const shown =
        wind && omitUndefined({ knots, gustKnots, directionDegrees, nature: wind.nature });
      queueMicrotask(() => void this.#attempt(() => listener(shown)));
    };
    if (!this.#isOver) this.#undo.add(unit.on("wind", tell));
    tell();
  }

  #send(values: unknown): void {
    if (!isRecord(values) || Object.keys(values).length === 0) {
      throw new Error('send takes values by path, such as { "/3303/0/5700": 18.5 }');
    }
    for (const [path, value] of Object.entries(values)) this.#objects.checkSendable(path, value);
    if (Buffer.byteLength(JSON.stringify(values)) > MAX_SEND_BYTES) {
      throw new Error(`send takes at most ${MAX_SEND_BYTES} bytes at once`);
    }
    asAgent(() => this.#outbox.add({ ...values } as never));
  }

  #setFault(message: unknown): void {
    const { basics, parts } = this;
    const text =
      message === undefined ? undefined : `module ${basics.name}: ${basics.words(message)}`;
    if (this.#isOver || text === parts.troubles.of("moduleReport", basics.name)?.message) return;
    if (text !== undefined) basics.log.warn(text);
    asAgent(() => parts.troubles.set("moduleReport", text, basics.name));
  }

  #uuApp(): ModuleContext["uuApp"] {
    const { wind, config, world } = this.parts.unit;
    if (config.wind.source !== "uuapp") return undefined;
    return {
      request: async (method, command, body) => {
        const call = wind.source?.callUuApp;
        if (!call) throw new Error("uuApp's client is not loaded");
        const late = new AbortController();
        const signal = AbortSignal.any([late.signal, this.#stopping.signal]);
        const calling = asAgent(() => call(method, command, body, signal));
        return within(world.clock, REQUEST_TIMEOUT_MS, "the request", calling).finally(() =>
          late.abort(),
        );
      },
    };
  }

  #context(): ModuleContext {
    const { basics, parts } = this;
    const { time, world } = parts.unit;
    const uuApp = (): ModuleContext["uuApp"] => this.#uuApp();
    const checked = <F>(what: string, callback: F): F => {
      expectKind(`the callback of ${what}`, callback, "function");
      return callback;
    };
    const state = this.states.of(basics.name, () => this.#hasEnded);
    const whileRunning = (): void => this.#stopping.signal.throwIfAborted();
    return {
      get settings() {
        return basics.settings;
      },
      get uuApp() {
        return uuApp();
      },
      log: basics.log,
      state,
      signal: this.#stopping.signal,
      onSettings: (listener) => {
        checked("onSettings", listener);
        this.#settingsListeners.push(() => listener(basics.settings));
      },
      onWind: (listener) => this.#onWind(checked("onWind", listener)),
      addObject: (definition, handlers) => {
        whileRunning();
        return this.#objects.add(definition, handlers) as never;
      },
      refuse: (reason, code = "4.00") => (REFUSALS[code] ?? badRequest)(basics.words(reason)),
      send: (values) => this.#send(values),
      after: (seconds, work) => {
        const delayMs = millisecondsOf("after", seconds, 0);
        checked("after", work);
        return this.#after(delayMs, () => void this.#attempt(work));
      },
      every: (seconds, work) =>
        this.#every(millisecondsOf("every", seconds, 0.01), checked("every", work)),
      now: () => (time.trusted ? new Date(world.clock.wallMs()) : undefined),
      setFault: (message) => this.#setFault(message),
      watch: (seconds) => this.#watch(seconds),
      onStop: (step) => this.#onStop(checked("onStop", step)),
    };
  }
}
