import type { Cancel } from "../../base/index.js";
import type { IncomingRequest } from "../../coap/index.js";
import type { Entry } from "../formats/codec.js";
import { formatPath, type Path } from "../model/path.js";
import { isNotifiable, type Attributes } from "./attributes.js";

/** What was read, for each path of an observation. */
export type ObservedContents = readonly (readonly Entry[])[];

/** One observed path. In a composite observation each is judged by its own attributes. */
interface Watched {
  readonly path: Path;
  /** The path and its ancestors, as text. */
  readonly lineage: readonly string[];
  mayHaveChanged: boolean;
  evaluatedMs: number;
  notified: readonly Entry[];
  /** Whether its instance was there at the last notification. */
  existed: boolean;
}

/** What an observation needs to know of the model. */
export interface Surroundings {
  attributesOf(path: Path, given: Attributes | undefined): Attributes;
  /** False if the path names an instance that is not there. */
  exists(path: Path): boolean;
}

const FIRST_RETRY_MS = 1000;
const MAX_RETRY_MS = 60_000;

/** What one Observe asked for, and when it next needs a look. */
export class Observation {
  readonly labels: readonly string[];
  readonly startedMs: number;
  readonly #watched: Watched[];
  #notifiedMs: number;
  #retryMs = 0;

  /** The format of the first reply, which every notification keeps. Undefined until then. */
  contentFormat: number | undefined;
  /** How much it holds, as `maxObservedValues` counts. */
  weight: number;
  confirmedMs: number;
  notifications = 0;
  unanswered = 0;
  /** Looks that have failed in a row. */
  failures = 0;
  /** A read or a notification is under way. */
  busy = true;
  /** A notification could not be delivered, so the next look notifies whatever it finds. */
  owed = false;
  cancelTimer: Cancel | undefined;
  /** Called for each signal that concerns it, while it waits for its first value. */
  wake: (() => void) | undefined;

  constructor(
    readonly request: IncomingRequest,
    readonly paths: readonly Path[],
    /** The attributes that came with the Observe, which replace those of its paths. */
    private readonly given: Attributes | undefined,
    private readonly surroundings: Surroundings,
    nowMs: number,
  ) {
    this.labels = paths.map(formatPath);
    this.weight = paths.length;
    this.startedMs = this.#notifiedMs = this.confirmedMs = nowMs;
    this.#watched = paths.map((path) => ({
      path,
      lineage: [...path.map((_, depth) => formatPath(path.slice(0, depth))), formatPath(path)],
      mayHaveChanged: false,
      evaluatedMs: nowMs,
      notified: [],
      existed: true,
    }));
  }

  get composite(): boolean {
    return this.request.method === "FETCH";
  }

  /** The path that its content is encoded under. */
  get target(): Path {
    return this.composite ? [] : (this.paths[0] ?? []);
  }

  /** Those in force for each of its paths. */
  get attributes(): Attributes[] {
    return this.paths.map((path) => this.surroundings.attributesOf(path, this.given));
  }

  /** Takes the changed paths and the ancestors of those. Tells whether its next look may have moved. */
  markChanged(changed: ReadonlySet<string>, ancestors: ReadonlySet<string>): boolean {
    let marked = false;
    for (const watched of this.#watched) {
      const { lineage } = watched;
      if (ancestors.has(lineage.at(-1) ?? "") || lineage.some((key) => changed.has(key))) {
        marked ||= !watched.mayHaveChanged || this.#retryMs > 0;
        watched.mayHaveChanged = true;
        this.#retryMs = 0;
        this.wake?.();
      }
    }
    return marked;
  }

  nextLookMs(): number {
    if (this.owed) return this.#retryMs;
    const due = this.#timetable().reduce(
      (soonest, each) => Math.min(soonest, each.evaluationMs, each.deadlineMs),
      Infinity,
    );
    return Math.max(due, this.#retryMs);
  }

  /**
   * Starts a look. The result judges the content of each path, read after this call, so that a
   * change during the read is not lost.
   */
  look(nowMs: number): (contents: ObservedContents) => boolean {
    const judges = this.#timetable().map(({ watched, attributes, evaluationMs, deadlineMs }) => {
      const evaluated = evaluationMs <= nowMs;
      if (evaluated) {
        watched.mayHaveChanged = false;
        watched.evaluatedMs = nowMs;
      }
      return (content: readonly Entry[]) => {
        if (deadlineMs <= nowMs) return true;
        if (evaluated && isNotifiable(watched.notified, content, attributes)) return true;
        // The edge that is not notified is what the next one starts from.
        if (evaluated && attributes.edge !== undefined) watched.notified = snapshot(content);
        return false;
      };
    });
    return (contents) => this.owed || judges.some((judge, index) => judge(contents[index] ?? []));
  }

  /** The look came to nothing, so what it was to judge is tried again, ever more rarely. */
  failed(nowMs: number): void {
    this.#retryMs = nowMs + Math.min(FIRST_RETRY_MS * 2 ** this.failures++, MAX_RETRY_MS);
    for (const watched of this.#watched) watched.mayHaveChanged = true;
  }

  /** Starts the periods anew, from this content. */
  restart(nowMs: number, contents: ObservedContents): void {
    this.#notifiedMs = nowMs;
    this.owed = false;
    this.weight = weightOf(contents);
    this.#watched.forEach((watched, index) => {
      watched.notified = snapshot(contents[index] ?? []);
      watched.existed = this.surroundings.exists(watched.path);
    });
  }

  #timetable(): {
    watched: Watched;
    attributes: Attributes;
    evaluationMs: number;
    deadlineMs: number;
  }[] {
    const all = this.attributes;
    const longestPmin = all.reduce((longest, { pmin = 0 }) => Math.max(longest, pmin), 0);
    return this.#watched.map((watched, index) => {
      const attributes = all[index] ?? {};
      const { pmin = 0, pmax, epmin = 0, epmax } = attributes;
      // An instance can carry no attributes before it is created or after it is deleted, so its
      // coming and going keeps to the pmin of the others (OMA's test cases 308 and 309).
      const cameOrWent =
        all.length > 1 && watched.existed !== this.surroundings.exists(watched.path);
      const quietMs = this.#notifiedMs + (cameOrWent ? longestPmin : pmin) * 1000;
      const afterSeconds = watched.mayHaveChanged
        ? epmin
        : epmax
          ? Math.max(epmin, epmax)
          : Infinity;
      return {
        watched,
        attributes,
        evaluationMs: Math.max(quietMs, watched.evaluatedMs + afterSeconds * 1000),
        // Core 5.1.2: a pmax of 0, or one below pmin, is ignored.
        deadlineMs: pmax && pmax >= pmin ? this.#notifiedMs + pmax * 1000 : Infinity,
      };
    });
  }
}

/** One for each value or empty path, and one more for each KiB of a string or an opaque value. */
export function weightOf(contents: readonly (readonly Entry[] | undefined)[]): number {
  let weight = 0;
  for (const entries of contents) {
    weight += entries?.length || 1;
    for (const { value } of entries ?? []) {
      if (typeof value === "string" || value instanceof Uint8Array) weight += value.length >> 10;
    }
  }
  return weight;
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
