// What a source that anybody on the network can reach needs: one station, and a limit on rate.
import type { Cancel, Timers } from "../../base/index.js";
import type { SourceContext } from "../context.js";
import { Ignored, quoted } from "../failure.js";
import { AgeJudge, type ReadingAge } from "../figures/age.js";
import { timestampMsOf } from "../figures/time.js";

/** Keeps to one of the stations that can be heard: the one named, or else the first with wind. */
export class OneStation {
  #first: string | undefined;

  /** @param key The configuration key that names a station. */
  constructor(private readonly key: string) {}

  /** Why the station `id` is not heard, if it is not. The reason calls it `name`. */
  whyIgnored(id: string, name: string, wanted: string | undefined): string | undefined {
    if (id === (wanted || (this.#first ?? id))) return undefined;
    const why = wanted
      ? `${this.key} names another`
      : `another came first: set ${this.key} to choose`;
    return `the wind from ${name} is ignored, since ${why}`;
  }

  throwIfOther(id: string, name: string, wanted: string | undefined): void {
    const reason = this.whyIgnored(id, name, wanted);
    if (reason !== undefined) throw new Ignored(reason);
  }

  /** The station has given wind. */
  keep(id: string): void {
    this.#first ??= id;
  }
}

const MESSAGES_PER_SECOND = 50;
/** WeeWX gives each of its figures a topic, and a large station has over a hundred. */
const MAX_SENDERS = 512;

/**
 * Gives each sender so many messages a second. Of the rest only the last is handled, when the second
 * ends, so that a burst costs little and still leaves the newest wind.
 */
export function throttle(
  clock: Timers,
  signal: AbortSignal,
  onDropped?: (reason: string) => void,
): (sender: string, handle: () => void) => void {
  const senders = new Map<string, { count: number; last?: () => void }>();
  let cancel: Cancel | undefined;
  signal.addEventListener("abort", () => cancel?.(), { once: true });
  const endSecond = (): void => {
    const waiting = [...senders.values()];
    senders.clear();
    for (const { last } of waiting) last?.();
  };
  return (sender, handle) => {
    if (signal.aborted) return;
    if (senders.size === 0) cancel = clock.after(1000, endSecond);
    const key = senders.has(sender) || senders.size < MAX_SENDERS ? sender : "";
    const seen = senders.get(key) ?? { count: 0 };
    senders.set(key, seen);
    if (++seen.count <= MESSAGES_PER_SECOND) return handle();
    seen.last = handle;
    if (seen.count === MESSAGES_PER_SECOND + 2) {
      const rate = `over ${MESSAGES_PER_SECOND} a second`;
      onDropped?.(`messages from ${quoted(sender, 60)} are ignored, since there are ${rate}`);
    }
  };
}

/** No station keeps a backlog for longer. */
const WRONG_CLOCK_MS = 14 * 86_400_000;

/**
 * Ages what a station on the local network has just sent. A time far in the past is not a late
 * message but a clock that was never set, and ages only by standing still.
 */
export function liveAges(
  context: SourceContext,
): (stamp: unknown, limitSeconds: number) => ReadingAge | undefined {
  const judge = new AgeJudge(context, true);
  return (stamp, limitSeconds) => {
    const nowMs = context.clock.wallMs();
    const stampMs = timestampMsOf(stamp, { offsetMsAt: () => 0, nowMs });
    if (stampMs === undefined) return undefined;
    return judge.age(nowMs - stampMs > WRONG_CLOCK_MS ? `${stampMs}` : stampMs, {}, limitSeconds);
  };
}
