import type { Writable } from "node:stream";
import type { Clock } from "../../../base/index.js";

export const MAX_STREAMS = 16;
/** A browser takes a few missed beats to mean that the agent is lost. */
const BEAT_MS = 2000;
/** Changes this close together make one message. */
const GATHER_MS = 100;
/** Some whole states of the longest strip. A reader further behind has stopped reading. */
const MAX_BACKLOG_BYTES = 1024 * 1024;

function message(parts: Iterable<[key: string, json: string]>): string {
  return `data: {${[...parts].map(([key, json]) => `"${key}":${json}`).join(",")}}\n\n`;
}

/** Server-sent events: a state, then its keys that change. It does nothing while nobody listens. */
export class Feed {
  readonly #streams = new Set<Writable>();
  /** What every open stream has been told, as JSON by key. */
  readonly #told = new Map<string, string>();
  #cancelTimer: (() => void) | undefined;
  #gathering = false;

  constructor(
    private readonly clock: Clock,
    private readonly state: () => object,
    private readonly onFault: (error: Error) => void,
  ) {}

  add(stream: Writable): void {
    // EventSource cannot see a status code, so the refusal is an event.
    if (this.#streams.size >= MAX_STREAMS) return void stream.end("event: busy\ndata: {}\n\n");
    this.#tell();
    this.#streams.add(stream);
    stream.write(message(this.#told));
    stream.on("close", () => {
      this.#streams.delete(stream);
      if (this.#streams.size > 0) return;
      this.#cancelTimer?.();
      this.#told.clear();
    });
    this.#tellIn(BEAT_MS);
  }

  /** The state may have changed. */
  changed(): void {
    if (this.#streams.size > 0 && !this.#gathering) this.#tellIn(GATHER_MS);
  }

  #tellIn(delayMs: number): void {
    this.#cancelTimer?.();
    this.#gathering = delayMs === GATHER_MS;
    this.#cancelTimer = this.clock.after(delayMs, () => {
      this.#tellIn(BEAT_MS);
      try {
        this.#tell();
      } catch (error) {
        for (const stream of this.#streams) stream.destroy();
        this.onFault(error as Error);
      }
    });
  }

  #tell(): void {
    const changes = Object.entries(this.state())
      .map(([key, value]): [string, string] => [key, JSON.stringify(value)])
      .filter(([key, json]) => this.#told.get(key) !== json);
    for (const [key, json] of changes) this.#told.set(key, json);
    const text = message(changes);
    for (const stream of this.#streams) {
      if (stream.writableLength > MAX_BACKLOG_BYTES) stream.destroy();
      else stream.write(text);
    }
  }
}
