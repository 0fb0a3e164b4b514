import type { Clock } from "../../../base/index.js";
import type { LinkFacts } from "../../../host/index.js";

export interface DataCounts {
  readonly sentBytes?: number;
  readonly receivedBytes?: number;
}

/** The link's traffic since counting began, across restarts of the interface's own counters. */
export class DataUsage {
  #counts: DataCounts = {};
  #last: LinkFacts = {};
  #counting = false;
  #cancelEnd: (() => void) | undefined;

  constructor(
    private readonly clock: Clock,
    private readonly facts: () => LinkFacts,
  ) {}

  get counts(): DataCounts {
    this.sample();
    return this.#counts;
  }

  /** Counts from zero, for so long or, given 0, until `stop`. */
  start(periodSeconds: number): void {
    this.#cancelEnd?.();
    this.#counts = this.#last = {};
    this.#counting = true;
    this.sample();
    if (periodSeconds > 0)
      this.#cancelEnd = this.clock.after(periodSeconds * 1000, () => this.stop());
  }

  stop(): void {
    this.#cancelEnd?.();
    this.sample();
    this.#counting = false;
  }

  sample(): void {
    if (!this.#counting) return;
    const facts = this.facts();
    if (facts.sentBytes === undefined && facts.receivedBytes === undefined) return;
    const last = facts.interfaceName === this.#last.interfaceName ? this.#last : {};
    const total = (key: keyof DataCounts): number | undefined => {
      const now = facts[key];
      if (now === undefined) return this.#counts[key];
      const before = last[key] ?? now;
      return (this.#counts[key] ?? 0) + (now >= before ? now - before : now);
    };
    this.#counts = { sentBytes: total("sentBytes"), receivedBytes: total("receivedBytes") };
    this.#last = facts;
  }
}
