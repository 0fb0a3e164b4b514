import { DeadlineError, ignore, type Cancel, type Timers } from "../../base/index.js";
import type { CredentialStore } from "./credential-store.js";
import type { Storage } from "./storage.js";

/** A worn SD card can take many seconds over one write. */
const STORE_DEADLINE_MS = 30_000;

/** What a call has when a stop has already spent its time, say on a silent server. */
const GRACE_MS = 500;

interface StoreCall {
  readonly beganMs: number;
  /** Sets the call's end anew. Undefined once the caller has been let go. */
  endIn: ((ms: number) => void) | undefined;
}

/** Gives each call to the application's stores an end, since a disk or a TPM may never answer. */
export class StoreTimeouts {
  readonly #calls = new Set<StoreCall>();
  #untilMs = Infinity;

  constructor(private readonly clock: Timers) {}

  /** A call counts until the store has answered, also past its end. */
  get oldestAgeMs(): number | undefined {
    const [oldest] = this.#calls;
    return oldest && this.clock.monotonicMs() - oldest.beganMs;
  }

  /** How long a stop that is under way will wait for what begins now. Else Infinity. */
  get leftMs(): number {
    return Math.max(GRACE_MS, this.#untilMs - this.clock.monotonicMs());
  }

  /** Past its end, rejects with a DeadlineError. The work itself may go on. */
  run<T>(what: string, work: () => Promise<T>): Promise<T> {
    const { clock } = this;
    return new Promise((resolve, reject) => {
      let cancel: Cancel | undefined;
      const call: StoreCall = {
        beganMs: clock.monotonicMs(),
        endIn: (ms) => {
          cancel?.();
          cancel = clock.after(ms, () => {
            call.endIn = undefined;
            reject(new DeadlineError(what, Math.round(clock.monotonicMs() - call.beganMs)));
          });
        },
      };
      this.#calls.add(call);
      this.#limit(call);
      void (async () => work())()
        .then(resolve, reject)
        .finally(() => {
          cancel?.();
          this.#calls.delete(call);
        });
    });
  }

  /** Until `work` has ended, no call may outlast the next `ms`. */
  async hurry(ms: number, work: () => Promise<void>): Promise<void> {
    this.#untilMs = this.clock.monotonicMs() + ms;
    for (const call of this.#calls) this.#limit(call);
    try {
      await work();
    } finally {
      this.#untilMs = Infinity;
    }
  }

  storage(storage: Storage): Storage {
    return {
      read: (section) => storage.read(section),
      write: async (sections) => {
        try {
          await this.run("a write to the storage", () => storage.write(sections));
        } catch (error) {
          // The caller takes it as failed, so if it lands after all, it must be written over.
          if (error instanceof DeadlineError) {
            const earlier = Object.keys(sections).map(
              (name) => [name, storage.read(name)] as const,
            );
            storage.write(Object.fromEntries(earlier)).catch(ignore);
          }
          throw error;
        }
      },
    };
  }

  credentials(store: CredentialStore): CredentialStore {
    const run = <T>(name: string, work: () => Promise<T>): Promise<T> =>
      this.run(`the credential store's ${name}()`, work);
    return {
      open: () => run("open", () => store.open()),
      close: () => run("close", () => store.close()),
      resolve: (reference) => run("resolve", () => store.resolve(reference)),
      delete: (reference) => run("delete", () => store.delete(reference)),
      list: () => run("list", async () => (await store.list?.()) ?? []),
      async create() {
        const record = await run("create", () => store.create());
        return {
          store: (chunk) => run("store", () => record.store(chunk)),
          finish: () => run("finish", () => record.finish()),
          abort: () => run("abort", () => record.abort()),
        };
      },
    };
  }

  #limit({ beganMs, endIn }: StoreCall): void {
    const endMs = Math.min(
      beganMs + STORE_DEADLINE_MS,
      Math.max(this.#untilMs, beganMs + GRACE_MS),
    );
    endIn?.(Math.max(1, Math.ceil(endMs - this.clock.monotonicMs())));
  }
}
