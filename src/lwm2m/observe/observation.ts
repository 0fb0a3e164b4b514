import type { Cancel } from "../../base/index.js";
import type { IncomingRequest } from "../../coap/index.js";
import type { Entry } from "../formats/codec.js";
import { formatPath, type Path } from "../model/path.js";
import { isNotifiable, type Attributes } from "./attributes.js";

/** One observed path. In a composite observation each is judged by its own attributes. */
interface Watched {
  readonly path: Path;
  /** The path and its ancestors, as text. */
  readonly lineage: readonly string[];
  mayHaveChanged: boolean;
  evaluatedMs: number;
  notified: readonly Entry[];
}

export type AttributesOf = (path: Path) => Attributes;

/** What one Observe asked for, and when it next needs a look. */
export class Observation {
  readonly paths: readonly Path[];
  readonly labels: readonly string[];
  readonly #watched: Watched[];
  #notifiedMs: number;

  /** The format of the first reply, which every notification keeps. */
  contentFormat = 0;
  confirmedMs: number;
  unanswered = 0;
  /** A read or a notification is under way. */
  busy = true;
  /** A notification could not be delivered, so the next look notifies whatever it finds. */
  owed = false;
  cancelTimer: Cancel | undefined;

  constructor(
    readonly key: string,
    readonly request: IncomingRequest,
    paths: readonly Path[],
    nowMs: number,
  ) {
    this.paths = paths;
    this.labels = paths.map(formatPath);
    this.#notifiedMs = this.confirmedMs = nowMs;
    this.#watched = paths.map((path) => ({
      path,
      lineage: [...path.map((_, depth) => formatPath(path.slice(0, depth))), formatPath(path)],
      mayHaveChanged: false,
      evaluatedMs: nowMs,
      notified: [],
    }));
  }

  get composite(): boolean {
    return this.request.method === "FETCH";
  }

  /** The path that its content is encoded under. */
  get target(): Path {
    return this.composite ? [] : (this.paths[0] ?? []);
  }

  /** Takes the changed paths and the ancestors of those. Tells whether any concerns it. */
  markChanged(changed: ReadonlySet<string>, ancestors: ReadonlySet<string>): boolean {
    let marked = false;
    for (const watched of this.#watched) {
      const { lineage } = watched;
      if (ancestors.has(lineage.at(-1) ?? "") || lineage.some((key) => changed.has(key))) {
        marked ||= !watched.mayHaveChanged;
        watched.mayHaveChanged = true;
      }
    }
    return marked;
  }

  nextLookMs(attributesOf: AttributesOf): number {
    if (this.owed) return 0;
    let due = Infinity;
    for (const watched of this.#watched) {
      const attributes = attributesOf(watched.path);
      due = Math.min(due, this.#evaluationMs(watched, attributes), this.#deadlineMs(attributes));
    }
    return due;
  }

  /**
   * Starts a look. The result judges the content of each path, read after this call, so that a
   * change during the read is not lost.
   */
  look(nowMs: number, attributesOf: AttributesOf): (contents: readonly Entry[][]) => boolean {
    const judges = this.#watched.map((watched) => {
      const attributes = attributesOf(watched.path);
      const overdue = this.#deadlineMs(attributes) <= nowMs;
      const evaluated = this.#evaluationMs(watched, attributes) <= nowMs;
      if (evaluated) {
        watched.mayHaveChanged = false;
        watched.evaluatedMs = nowMs;
      }
      return (content: readonly Entry[]) =>
        overdue || (evaluated && isNotifiable(watched.notified, content, attributes));
    });
    return (contents) => this.owed || judges.some((judge, index) => judge(contents[index] ?? []));
  }

  /** Starts the periods anew, from this content if there is any. */
  restart(nowMs: number, contents?: readonly Entry[][]): void {
    this.#notifiedMs = nowMs;
    this.owed = false;
    if (!contents) return;
    this.#watched.forEach((watched, index) => (watched.notified = snapshot(contents[index] ?? [])));
  }

  #evaluationMs(watched: Watched, { pmin = 0, epmin = 0, epmax }: Attributes): number {
    const afterSeconds = watched.mayHaveChanged ? epmin : epmax ? Math.max(epmin, epmax) : Infinity;
    return Math.max(this.#notifiedMs + pmin * 1000, watched.evaluatedMs + afterSeconds * 1000);
  }

  /** Core 5.1.2: a pmax of 0, or one below pmin, is ignored. */
  #deadlineMs({ pmin = 0, pmax }: Attributes): number {
    return pmax && pmax >= pmin ? this.#notifiedMs + pmax * 1000 : Infinity;
  }
}

/** A reader may go on to change the buffer, date or link that it returned. */
export function snapshot(entries: readonly Entry[]): Entry[] {
  return entries.map((entry) => {
    if (typeof entry.value !== "object") return entry;
    const { value } = entry;
    // A clone of a Buffer would take the whole pool behind it.
    return {
      ...entry,
      value: value instanceof Uint8Array ? new Uint8Array(value) : structuredClone(value),
    };
  });
}
