import type { Cancel, Timers } from "../../base/index.js";
import type { Log } from "../../host/index.js";

/**
 * `code` is the Error Code. 8 is OMA's, and Device 1.2 leaves 16 to 32 to the device. Device 1.1 ends
 * at 8 and has no code for these faults, yet it stays the edition that LwM2M 1.1 gets: a server that
 * lacks 1.2, as Leshan M4 does, or whose profile names 1.1, would lose the whole object.
 */
const KINDS = {
  source: { code: undefined, needsPerson: false },
  server: { code: undefined, needsPerson: false },
  driver: { code: 8, needsPerson: false },
  configuration: { code: 16, needsPerson: true },
  certificate: { code: 17, needsPerson: true },
  state: { code: 18, needsPerson: true },
  secrets: { code: 18, needsPerson: true },
  reset: { code: 18, needsPerson: true },
  firmware: { code: 18, needsPerson: true },
  module: { code: 19, needsPerson: true },
  moduleReport: { code: undefined, needsPerson: false },
} as const;

const MAX_PAST = 8;
/** So that all of them fit into the 8192 bytes that Leshan takes. */
const MAX_MESSAGE_LENGTH = 300;

export type TroubleKind = keyof typeof KINDS;

/** Its times are monotonic. */
export interface Trouble {
  readonly kind: TroubleKind;
  readonly message: string;
  readonly sinceMs: number;
}

export interface PastTrouble extends Trouble {
  readonly untilMs: number;
}

/** What a server, `status` and the page are told is wrong: now, of late, and in the last warning. */
export class Troubles {
  /** Gives the date of a monotonic time, if it can be known. */
  dateOf: (monotonicMs: number) => Date | undefined = () => undefined;
  readonly #present = new Map<string, Trouble>();
  readonly #listeners: (() => void)[] = [];
  #past: readonly PastTrouble[] = [];
  #lastWarning: { readonly message: string; untilMs?: number } | undefined;

  constructor(private readonly clock: Timers) {}

  /** The oldest first. */
  get present(): Trouble[] {
    return [...this.#present.values()].map(shortened);
  }

  /** The latest first, and each only once. */
  get past(): PastTrouble[] {
    return this.#past.map(shortened);
  }

  /** Those that need a person, since the unit cannot mend them by itself. */
  get standing(): string[] {
    return [...this.#present.values()].flatMap(({ kind, message }) =>
      KINDS[kind].needsPerson ? message : [],
    );
  }

  /** A later warning does not hide what stands. */
  get lastError(): string {
    const { message = "", untilMs } = this.#lastWarning ?? {};
    const ended = untilMs === undefined ? undefined : this.dateOf(untilMs);
    const when = ended ? `: it ended at ${ended.toISOString().replace(".000", "")}` : "";
    const warning = untilMs === undefined ? message : `${message} (past${when})`;
    return [...new Set([...this.standing, warning])].filter(Boolean).join("; ");
  }

  get errorCodes(): number[] {
    const codes = new Set(
      [...this.#present.values()].flatMap(({ kind }) => KINDS[kind].code ?? []),
    );
    return codes.size > 0 ? [...codes].sort((a, b) => a - b) : [0];
  }

  of(kind: TroubleKind, which: string | number = ""): Trouble | undefined {
    return this.#present.get(`${kind} ${which}`);
  }

  /**
   * Without a message, the trouble is over.
   * @param which Tells several of one kind apart, as two servers.
   */
  set(kind: TroubleKind, message: string | undefined, which: string | number = ""): void {
    const key = `${kind} ${which}`;
    const before = this.#present.get(key);
    if (message === before?.message) return;
    const nowMs = this.clock.monotonicMs();
    if (message !== undefined) {
      this.#present.set(key, { kind, message, sinceMs: before?.sinceMs ?? nowMs });
      // The log counts a line that repeats, and tells nobody.
      if (this.#lastWarning?.message.includes(message)) this.#lastWarning.untilMs = undefined;
    } else if (before) {
      this.#present.delete(key);
      const others = this.#past.filter((each) => each.message !== before.message);
      this.#past = [{ ...before, untilMs: nowMs }, ...others].slice(0, MAX_PAST);
      if (this.#lastWarning?.message.includes(before.message)) this.#lastWarning.untilMs = nowMs;
    }
    if (KINDS[kind].needsPerson && this.#lastWarning?.message === before?.message) {
      this.#lastWarning = undefined;
    }
    this.#changed();
  }

  onChange(listener: () => void): void {
    this.#listeners.push(listener);
  }

  follow(log: Log): Cancel {
    return log.onEntry(({ level, message }) => {
      if (level !== "warn" && level !== "error") return;
      this.#lastWarning = { message };
      this.#changed();
    });
  }

  #changed(): void {
    for (const listener of this.#listeners) listener();
  }
}

function shortened<T extends Trouble>(trouble: T): T {
  return { ...trouble, message: trouble.message.slice(0, MAX_MESSAGE_LENGTH) };
}
