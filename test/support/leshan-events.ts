// Records Leshan's event stream from the moment it starts; the harness has it as `leshan.events`.
//
//   const since = leshan.events.mark();          // leave out `since` to look at the past too
//   ...
//   const event = await leshan.events.waitFor("NOTIFICATION", { endpoint, since, where: (e) => e.value > 5 });
//   expect(leshan.events.all("SEND", { endpoint })).toHaveLength(2);
import { EventEmitter, once } from "node:events";
import { get } from "node:http";
import { createInterface } from "node:readline";
import { plainValue, plainValues } from "./leshan-values.js";

export type EventName =
  | "REGISTRATION"
  | "UPDATED"
  | "DEREGISTRATION"
  | "NOTIFICATION"
  | "SEND"
  | "SLEEPING"
  | "AWAKE"
  | "REQUEST_RESPONSE"
  /** A step of a bootstrap session; `data.name` ends as "finished" or "failed". */
  | "BSSESSION"
  /** A notification or Send that Leshan could not decode. Not from the official jar. */
  | "DECODE_ERROR";

export type LeshanEvent = ReturnType<typeof toEvent>;

export interface EventFilter {
  endpoint?: string;
  /** The observed path of a single NOTIFICATION. */
  path?: string;
  /** From `mark()`. */
  since?: number;
  where?: (event: LeshanEvent) => unknown;
}

function toEvent(name: EventName, data) {
  const toPlain = data.kind === "single" ? plainValue : plainValues;
  return {
    name,
    endpoint: data.ep ?? data.endpoint ?? data.registration?.endpoint,
    path: data.res,
    /** The newest plain value; keyed by path for SEND and composite notifications. */
    value: data.val && toPlain(data.val),
    /** Each value with its `time`, oldest first. Absent from an untimed notification and the official jar. */
    history: data.timestamped
      ?.map(({ timestamp, val }) => ({
        time: timestamp === null ? undefined : new Date(timestamp),
        value: toPlain(val),
      }))
      .sort((a, b) => Number(a.time ?? Infinity) - Number(b.time ?? Infinity)),
    /** As Leshan sent it. */
    data,
  };
}

export class LeshanEvents {
  readonly #events: LeshanEvent[] = [];
  readonly #arrivals = new EventEmitter().setMaxListeners(0);

  /** Records until that Leshan ends. */
  async listen(webUrl: string) {
    const request = get(`${webUrl}/api/event`, {
      headers: { Accept: "text/event-stream" },
      agent: false,
    });
    const [response] = await once(request, "response");
    // Stopping Leshan cuts the stream short.
    request.on("error", () => {});
    let name;
    createInterface({ input: response, crlfDelay: Infinity })
      .on("error", () => {})
      .on("line", (line) => {
        if (line.startsWith("event:")) name = line.slice("event:".length).trim();
        if (!line.startsWith("data:") || !/[}\]]$/.test(line)) return;
        this.#events.push(toEvent(name, JSON.parse(line.slice("data:".length))));
        this.#arrivals.emit("event");
      });
  }

  /** The present point in the record, for `since`. */
  mark() {
    return this.#events.length;
  }

  all(name: EventName, { endpoint, path, since = 0, where = () => true }: EventFilter = {}) {
    return this.#events
      .slice(since)
      .filter((event) => event.name === name)
      .filter((event) => endpoint === undefined || event.endpoint === endpoint)
      .filter((event) => (path === undefined || event.path === path) && where(event));
  }

  /** The first match, past or future; with `count`, the match that makes so many. */
  async waitFor(
    name: EventName,
    filter: EventFilter & { count?: number; timeoutMs?: number } = {},
  ) {
    const { count = 1, timeoutMs = 60_000 } = filter;
    const signal = AbortSignal.timeout(timeoutMs);
    for (;;) {
      const match = this.all(name, filter)[count - 1];
      if (match) return match;
      if (signal.aborted) {
        const last = this.#events
          .slice(-8)
          .map((event) => `${event.name} ${JSON.stringify(event.data).slice(0, 200)}`);
        throw new Error(
          `No matching ${name} in ${timeoutMs} ms. The last events:\n${last.join("\n")}`,
        );
      }
      await once(this.#arrivals, "event", { signal }).catch(() => {});
    }
  }
}
