// Imports a module's file, and traces to it what its own timers and promises throw.
import { AsyncLocalStorage } from "node:async_hooks";
import { createRequire } from "node:module";
import { pathToFileURL } from "node:url";
import { systemClock, within } from "../../base/index.js";
import type { Module } from "../module.js";
import { checkedModule } from "./check.js";
import type { ModuleCode } from "./types.js";

const IMPORT_TIMEOUT_MS = 10_000;

const running = new AsyncLocalStorage<TracedCode>();
/** By the file's URL. A start reads its configuration several times, and must wait only once. */
const imports = new Map<string, Promise<ModuleCode>>();
const atHand = new WeakMap<Module, ModuleCode>();
const traced = new Set<TracedCode>();

class TracedCode implements ModuleCode {
  definition: Module = {};
  #listener: ((error: unknown) => void) | undefined;
  #unheard: { readonly error: unknown } | undefined;

  constructor(readonly url?: string) {}

  run<T>(work: () => T): T {
    return running.run(this, work);
  }

  branch(): ModuleCode {
    return Object.assign(new TracedCode(), { definition: this.definition });
  }

  onStray(listener: ((error: unknown) => void) | undefined): void {
    const unheard = this.#unheard;
    [this.#listener, this.#unheard] = [listener, undefined];
    if (unheard) listener?.(unheard.error);
  }

  hear(error: unknown): void {
    if (this.#listener) running.exit(this.#listener, error);
    else this.#unheard ??= { error };
  }
}

/** Runs the agent's own code for a module, so that nothing which it sets off is blamed on that. */
export function asAgent<T>(work: () => T): T {
  return running.exit(work);
}

/** Makes a promise of whatever the module's code returns or throws. */
export function promiseOf<T>(work: () => T): Promise<Awaited<T>> {
  return new Promise((resolve) => resolve(work() as Awaited<T>));
}

/** An emitter calls its listeners in the context of whoever made it, so the stack counts too. */
function blame(error: unknown): boolean {
  const stack = error instanceof Error ? String(error.stack) : "";
  const owner = running.getStore() ?? [...traced].findLast(({ url }) => url && stack.includes(url));
  owner?.hear(error);
  return owner !== undefined;
}

/** It comes before the listeners of `uncaughtException`, which end the process. */
function capture(error: Error): void {
  if (blame(error) || process.emit("uncaughtException", error)) return;
  process.setUncaughtExceptionCaptureCallback(null);
  process.nextTick(() => {
    throw error;
  });
}

function onRejection(cause: unknown): void {
  if (!blame(cause) && process.listenerCount("unhandledRejection") === 1) throw cause;
}

/** A module that is at hand, as in a test. What it throws by itself is the test runner's to report. */
export function codeOf(exported: unknown): ModuleCode {
  const definition = checkedModule(exported);
  const code = atHand.get(definition) ?? Object.assign(new TracedCode(), { definition });
  atHand.set(definition, code);
  return code;
}

/** @param edition Tells one state of the file from another, so that an edit is imported anew. */
export function importCode(file: string, edition: string): Promise<ModuleCode> {
  const url = `${pathToFileURL(file).href}?${edition}`;
  const loading = imports.get(url) ?? load(file, url);
  imports.set(url, loading);
  return loading;
}

async function load(file: string, url: string): Promise<ModuleCode> {
  if (traced.size === 0) {
    // The launcher may have run another version in this process.
    process.setUncaughtExceptionCaptureCallback(null);
    process.setUncaughtExceptionCaptureCallback(capture);
    process.on("unhandledRejection", onRejection);
  }
  // The query in the URL makes only an ES module new.
  const require = createRequire(file);
  delete require.cache[require.resolve(file)];
  const code = new TracedCode(url);
  traced.add(code);
  const importing = code.run(() => import(url) as Promise<{ default?: unknown }>);
  const exported = await within(systemClock, IMPORT_TIMEOUT_MS, "loading it", importing);
  code.definition = checkedModule(exported.default);
  return code;
}
