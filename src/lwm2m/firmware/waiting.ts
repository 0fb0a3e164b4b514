import { Serial, until } from "../../base/index.js";

/** Promise.race with a lasting promise would keep every result, and so the whole package. */
export function unlessAborted<T>(work: Promise<T>, signal: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(new Error("the transfer was aborted"));
    if (signal.aborted) abort();
    signal.addEventListener("abort", abort);
    void work.then(resolve, reject).finally(() => signal.removeEventListener("abort", abort));
  });
}

type Work = (signal: AbortSignal) => Promise<void> | void;

/** Runs one piece of work at a time. A new command aborts the old one, and waits for it to end. */
export class Turns {
  #command: AbortController | undefined;
  readonly #serial = new Serial();
  #queued = 0;

  /** A command has been given that has not had its turn yet. */
  get hasQueue(): boolean {
    return this.#queued > 0;
  }

  takeOver(work: Work): Promise<void> {
    this.#command?.abort();
    this.#command = undefined;
    return this.follow(work);
  }

  /** Adds work to the latest command. */
  follow(work: Work): Promise<void> {
    const { signal } = (this.#command ??= new AbortController());
    this.#queued++;
    return this.#serial.run(() => {
      this.#queued--;
      return work(signal);
    });
  }
}

/** The application's word for one kind of step. It counts only once asked for, and for one step. */
export class Consent {
  #state: "unasked" | "asked" | "given" = "unasked";
  #wake: (() => void) | undefined;

  constructor(
    private readonly automatic: boolean,
    private readonly ask: () => void,
  ) {}

  get isAwaited(): boolean {
    return this.#state === "asked";
  }

  give(): void {
    if (this.#state !== "asked") return;
    this.#state = "given";
    this.#wake?.();
  }

  forget(): void {
    this.#state = "unasked";
  }

  /** Uses the word up. If it has not been given, asks for it. */
  take(): boolean {
    if (this.automatic) return true;
    if (this.#state !== "given") {
      this.#state = "asked";
      this.ask();
    }
    if (this.isAwaited) return false;
    this.forget();
    return true;
  }

  /** Ends early if the signal aborts. */
  async wait(signal: AbortSignal): Promise<void> {
    if (signal.aborted || this.take()) return;
    await until(signal, (done) => {
      this.#wake = done;
      return () => (this.#wake = undefined);
    });
    this.forget();
  }
}
