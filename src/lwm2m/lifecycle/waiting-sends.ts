import { backOffMs, ignore, messageOf, until } from "../../base/index.js";
import type { Context } from "../context.js";
import { ClientError, ServerBusy } from "../errors.js";
import type { Entry } from "../formats/codec.js";
import { snapshot } from "../observe/observation.js";
import type { ManagingServer } from "./managing-server.js";

/** Values without a time count as of their arrival, so older ones than this get theirs. */
const UNDATED_MS = 1000;

/** What Leshan answers a client that it has forgotten, or whose new instance it has yet to hear of. */
const CURED_BY_UPDATE: readonly unknown[] = ["4.00", "4.04"];

interface WaitingSend {
  readonly shortServerId: number;
  readonly entries: readonly Entry[];
  readonly takenMs: number;
  readonly abort: AbortController;
  lastFailure?: ClientError;
}

/** Sends that outlast an outage, up to their deadline. Each server gets its own in order. */
export class WaitingSends {
  readonly #all = new Set<WaitingSend>();
  readonly #newest = new Map<number, Promise<unknown>>();

  constructor(
    private readonly context: Context,
    /** Asked for each attempt, since a bootstrap replaces the servers. */
    private readonly serverOf: (shortServerId: number) => ManagingServer | undefined,
  ) {}

  async send(shortServerId: number, entries: readonly Entry[], waitSeconds: number): Promise<void> {
    const { clock, limits } = this.context.settings;
    const { length } = [...this.#all].filter((each) => each.shortServerId === shortServerId);
    if (length >= limits.maxStoredNotifications) {
      throw new ClientError("NETWORK", `${length} Sends already wait for server ${shortServerId}`);
    }
    const abort = new AbortController();
    const send: WaitingSend = {
      shortServerId,
      entries: snapshot(entries),
      takenMs: clock.monotonicMs(),
      abort,
    };
    const cancel = clock.after(Math.ceil(waitSeconds * 1000), () => {
      const cause = [...this.#all].find(
        (each) => each.shortServerId === shortServerId,
      )?.lastFailure;
      const message = `server ${shortServerId} did not take a Send within ${waitSeconds} s`;
      abort.abort(
        new ClientError("NETWORK", cause ? `${message}: ${messageOf(cause)}` : message, { cause }),
      );
    });
    this.#all.add(send);
    const earlier = this.#newest.get(shortServerId) ?? Promise.resolve();
    const delivered = earlier.then(() => this.#deliver(send));
    this.#newest.set(shortServerId, delivered.catch(ignore));
    try {
      await unlessAborted(delivered, abort.signal);
    } finally {
      cancel();
      this.#all.delete(send);
    }
  }

  stop(): void {
    const error = new ClientError("NOT_REGISTERED", "the client has stopped");
    for (const { abort } of this.#all) abort.abort(error);
  }

  async #deliver(send: WaitingSend): Promise<void> {
    const { settings } = this.context;
    const { signal } = send.abort;
    for (let failures = 0, refusals = 0; ;) {
      signal.throwIfAborted();
      try {
        return await this.#attempt(send);
      } catch (error) {
        if (!(error instanceof ClientError)) throw error;
        const isCurable = CURED_BY_UPDATE.includes(error.responseCode) && refusals++ === 0;
        const isOutage = error.code === "NETWORK" || error.responseCode === "5.03";
        if (!isCurable && !isOutage && error.code !== "NOT_REGISTERED") throw error;
        send.lastFailure = error;
        if (error.code === "NOT_REGISTERED") await this.#untilReached(send);
        else {
          const askedMs = error instanceof ServerBusy ? error.maxAgeSeconds * 1000 : 0;
          await settings.pauses.backOff(Math.max(askedMs, backOffMs(settings, ++failures)), signal);
        }
      }
    }
  }

  async #attempt({ shortServerId, entries, takenMs, abort }: WaitingSend): Promise<void> {
    const { clock, isClockSet } = this.context.settings;
    const server = this.serverOf(shortServerId);
    if (!server)
      throw new ClientError("REFUSED", `server ${shortServerId} has no account any more`);
    await unlessAborted(server.sender.ready(), abort.signal);
    // Its rights may have changed meanwhile.
    for (const { path } of entries) server.view.instance(path, "read");
    // From its age, so that a wall clock set meanwhile corrects it.
    const ageMs = clock.monotonicMs() - takenMs;
    const isDated = ageMs >= UNDATED_MS && (isClockSet?.() ?? true);
    const taken = isDated ? Math.round(clock.wallMs() - ageMs) / 1000 : undefined;
    const dated = entries.map((entry) =>
      entry.value === undefined ? entry : { ...entry, timeSeconds: entry.timeSeconds ?? taken },
    );
    await server.sender.sendNow(dated, abort.signal);
  }

  #untilReached({ shortServerId, abort }: WaitingSend): Promise<void> {
    const { events } = this.context;
    return until(abort.signal, (done) => {
      const offs = (["registered", "updated"] as const).map((name) =>
        // Any server's, if a bootstrap has taken this one's account away.
        events.on(
          name,
          (event) =>
            (event.shortServerId === shortServerId || !this.serverOf(shortServerId)) && done(),
        ),
      );
      return () => offs.forEach((off) => off());
    });
  }
}

async function unlessAborted(work: Promise<void>, signal: AbortSignal): Promise<void> {
  await until(signal, (done) => (void work.then(done, done), ignore));
  work.catch(ignore);
  signal.throwIfAborted();
  return work;
}
