import { Serial, type Cancel } from "../../base/index.js";
import type { Client } from "../client.js";
import { STATES, type FirmwareState } from "./result.js";

/** Each at the place of its number in Severity. */
export const SEVERITIES = ["critical", "mandatory", "optional"] as const;

/** What version 1.1 of the object adds to an update's state. It can be stored as JSON. */
export interface FirmwareTerms {
  readonly severity: (typeof SEVERITIES)[number];
  /** How long the application may put an update off. 0 forbids it. */
  readonly maxDeferSeconds: number;
  readonly state: FirmwareState;
  /** When `state` was entered, in milliseconds since 1970. */
  readonly stateChangedMs?: number;
  /** When the package at hand was first deferred, likewise. */
  readonly deferredMs?: number;
}

/** They come from the application's disk, so a field that makes no sense gets its default. */
function withDefaults(terms: Partial<FirmwareTerms>): FirmwareTerms {
  const count = (value: unknown): number | undefined =>
    Number.isFinite(value) && (value as number) >= 0 ? Math.floor(value as number) : undefined;
  return {
    severity: SEVERITIES.find((each) => each === terms.severity) ?? "mandatory",
    maxDeferSeconds: count(terms.maxDeferSeconds) ?? 0,
    state: STATES.find((each) => each === terms.state) ?? "idle",
    stateChangedMs: count(terms.stateChangedMs),
    deferredMs: count(terms.deferredMs),
  };
}

/** Holds the terms, and the end of a deferral, which neither a second Update nor a restart moves. */
export class Terms {
  current = withDefaults({});
  readonly #writes = new Serial();
  /** Monotonic. */
  #deferredMs: number | undefined;
  /** Monotonic, for a change of state in this run. */
  #stateChangedMs: number | undefined;
  #cancel: Cancel | undefined;

  constructor(
    private readonly client: Client,
    private readonly keep: ((terms: FirmwareTerms) => unknown) | undefined,
    private readonly onDue: () => void,
  ) {}

  /** Dated from its age where the wall clock has been set since. */
  get stateChanged(): Date | undefined {
    const { clock } = this.client;
    const { stateChangedMs } = this.current;
    if (stateChangedMs === undefined) return undefined;
    if (this.#stateChangedMs === undefined) return new Date(stateChangedMs);
    const byAgeMs = clock.wallMs() - (clock.monotonicMs() - this.#stateChangedMs);
    return new Date(stateChangedMs + Math.round((byAgeMs - stateChangedMs) / 1000) * 1000);
  }

  restore(stored: Partial<FirmwareTerms>): void {
    const { clock } = this.client;
    const { deferredMs } = (this.current = withDefaults(stored));
    // The wall clock may have been set back since.
    const elapsedMs =
      deferredMs === undefined ? undefined : Math.max(0, clock.wallMs() - deferredMs);
    this.#deferredMs = elapsedMs === undefined ? undefined : clock.monotonicMs() - elapsedMs;
  }

  /** A server's Write, which is stored before it counts. */
  write(change: Partial<FirmwareTerms>): Promise<void> {
    return this.#writes.run(async () => {
      await this.keep?.({ ...this.current, ...change });
      this.current = { ...this.current, ...change };
      if (this.#cancel) this.arm();
    });
  }

  entered(state: FirmwareState): void {
    if (state === "idle" || state === "downloading") this.endDeferral();
    if (state === this.current.state) return;
    this.#stateChangedMs = this.client.clock.monotonicMs();
    this.#change({ state, stateChangedMs: this.client.clock.wallMs() });
  }

  /** False if the server allows no more of it. */
  defer(): boolean {
    const { clock } = this.client;
    if (this.#leftMs() <= 0) return false;
    if (this.#deferredMs === undefined) this.#change({ deferredMs: clock.wallMs() });
    this.#deferredMs ??= clock.monotonicMs();
    this.arm();
    return true;
  }

  endDeferral(): void {
    this.disarm();
    if (this.#deferredMs !== undefined) this.#change({ deferredMs: undefined });
    this.#deferredMs = undefined;
  }

  arm(): void {
    this.disarm();
    if (this.#deferredMs === undefined) return;
    this.#cancel = this.client.clock.after(Math.ceil(Math.max(0, this.#leftMs())), this.onDue);
  }

  disarm(): void {
    this.#cancel?.();
    this.#cancel = undefined;
  }

  /** Resolves once the changes so far are stored, or have failed to be. */
  stored(): Promise<void> {
    return this.#writes.idle();
  }

  #leftMs(): number {
    const nowMs = this.client.clock.monotonicMs();
    return (this.#deferredMs ?? nowMs) + this.current.maxDeferSeconds * 1000 - nowMs;
  }

  #change(change: Partial<FirmwareTerms>): void {
    this.current = { ...this.current, ...change };
    if (!this.keep) return;
    this.#writes
      .run(() => this.keep?.(this.current))
      .catch((cause: unknown) => this.client.reportFault('the firmware handler "keep"', cause));
  }
}
