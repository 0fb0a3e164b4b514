import path from "node:path";
import {
  errnoOf,
  type FileSystem,
  ignore,
  makePrivateFolder,
  messageOf,
  Serial,
  syncFolder,
  systemClock,
  systemFiles,
  type Timers,
} from "../../base/index.js";
import { HostError, isDamage, newerFormat, writeFailed } from "../errors.js";
import { diskDeadline } from "./deadline.js";
import {
  parseSegment,
  parseSegmentName,
  QUEUE_FORMAT,
  recordLine,
  removalLine,
  type SegmentContent,
  segmentName,
} from "./queue-format.js";

const SEGMENT_BYTES = 64 * 1024;
const MAX_RECORD_BYTES = 4096;

interface QueueSegment {
  readonly number: number;
  /** The records still queued, oldest first. Their content stays on disk. */
  ids: number[];
  bytes: number;
}

export interface DurableQueueOptions {
  /** The most records held. */
  readonly capacity: number;
  /** Told, in a sentence for the log, when torn or damaged records are ignored. */
  readonly onDamage?: (message: string) => void;
  readonly files?: FileSystem;
  /** Ends the wait for a disk that hangs: calls then reject with a DeadlineError. */
  readonly clock?: Timers;
}

/**
 * A bounded first-in, first-out queue of small JSON records (up to 4096 bytes each) that survives
 * power loss. Files are only ever appended to and deleted. Calls take effect in their order.
 */
export class DurableQueue<T = unknown> {
  readonly #folder: string;
  readonly #options: DurableQueueOptions;
  readonly #files: FileSystem;
  readonly #tasks: Serial;
  readonly #segments: QueueSegment[] = [];
  /** The numbers of the segments whose files cannot be read. */
  readonly #lost = new Set<number>();
  #nextId = 0;
  #nextSegment = 1;
  /** What the last `peek` returned and `remove` has not yet been told of. */
  #peeked: number[] = [];

  private constructor(folder: string, options: DurableQueueOptions) {
    this.#folder = folder;
    this.#options = options;
    this.#files = options.files ?? systemFiles;
    this.#tasks = new Serial(diskDeadline(options.clock ?? systemClock, folder));
  }

  /**
   * Opens the queue in a folder of its own, which the first append creates. Writes nothing.
   * @throws HostError `newer-format` or `unreadable`
   */
  static async open<T = unknown>(
    folder: string,
    options: DurableQueueOptions,
  ): Promise<DurableQueue<T>> {
    if (!Number.isInteger(options.capacity) || options.capacity < 1) {
      throw new RangeError(`a queue's capacity must be at least 1, not ${options.capacity}`);
    }
    const queue = new DurableQueue<T>(folder, options);
    await queue.#tasks.run(() => queue.#load());
    return queue;
  }

  /** The age of the oldest call that has not ended. */
  get pendingMs(): number | undefined {
    return this.#tasks.oldestAgeMs;
  }

  get count(): number {
    return this.#segments.reduce((sum, { ids }) => sum + ids.length, 0);
  }

  /**
   * Adds records, and resolves once they would survive a power cut, with the number of oldest
   * records that were dropped to make room.
   * @throws HostError `write-failed`, with nothing added or dropped
   */
  async append(records: readonly T[]): Promise<number> {
    const texts = records.map((record) => JSON.stringify(record) as string | undefined);
    const kept = texts.slice(-this.#options.capacity).map((text) => {
      if (text !== undefined && Buffer.byteLength(text) <= MAX_RECORD_BYTES) return text;
      throw new RangeError(`a queued record must be JSON of at most ${MAX_RECORD_BYTES} bytes`);
    });
    if (kept.length === 0) return 0;
    return this.#tasks.run(async () => {
      const dropped = this.#oldest(this.count + kept.length - this.#options.capacity);
      const lastDropped = dropped.at(-1);
      const firstId = this.#nextId;
      this.#nextId += kept.length;
      const lines = kept.map((text, index) => recordLine(firstId + index, text));
      if (lastDropped !== undefined) lines.push(removalLine(lastDropped));

      const segment = this.#segmentWithRoom();
      await this.#appendLines(segment, lines);
      for (let index = 0; index < kept.length; index++) segment.ids.push(firstId + index);
      if (lastDropped !== undefined) this.#forgetThrough(lastDropped);
      await this.#deleteSpentSegments();
      return dropped.length + texts.length - kept.length;
    });
  }

  /** Up to `count` of the oldest records, which stay queued. */
  peek(count: number): Promise<T[]> {
    return this.#tasks.run(async () => {
      const found: [number, string][] = [];
      for (const segment of this.#segments) {
        if (found.length >= count) break;
        if (segment.ids.length === 0) continue;
        const { records } = await this.#read(segment.number);
        const intact = segment.ids.filter((id) => records.has(id));
        this.#reportDamage(segment.number, segment.ids.length - intact.length);
        segment.ids = intact;
        for (const id of intact.slice(0, count - found.length)) {
          found.push([id, records.get(id) ?? ""]);
        }
      }
      this.#peeked = found.map(([id]) => id);
      return found.map(([, text]) => JSON.parse(text) as T);
    });
  }

  /**
   * Removes the oldest `count` records. After a `peek` it counts from the first record peeked, so
   * that an overflow in between never makes it take records that were not delivered.
   *
   * It works on a disk that takes no writes, too, lest the same batch be sent for ever; the
   * records may then come back after a restart.
   */
  remove(count: number): Promise<void> {
    return this.#tasks.run(async () => {
      const peeked = this.#peeked.splice(0, count);
      const lastPeeked = peeked.at(-1);
      if (lastPeeked !== undefined) this.#forgetThrough(lastPeeked);
      const lastId = this.#oldest(count - peeked.length).at(-1) ?? lastPeeked;
      if (lastId === undefined) return;
      this.#forgetThrough(lastId);
      await this.#deleteSpentSegments();
      const tail = this.#segments.at(-1);
      if (tail) await this.#appendLines(tail, [removalLine(lastId)]).catch(ignore);
    });
  }

  async #load(): Promise<void> {
    const names = await this.#files.readdir(this.#folder).catch((error: unknown) => {
      if (errnoOf(error) === "ENOENT") return [];
      throw this.#unreadable(error);
    });
    const stored = names.flatMap((name) => parseSegmentName(name) ?? []);
    const newer = stored.find(({ format }) => format > QUEUE_FORMAT);
    if (newer) throw newerFormat(this.#folder, newer.format);

    for (const { number } of stored.sort((a, b) => a.number - b.number)) {
      const { records, removedThrough, damaged, bytes } = await this.#read(number);
      const ids = [...records.keys()];
      this.#reportDamage(number, damaged);
      this.#segments.push({ number, ids, bytes });
      this.#forgetThrough(removedThrough);
      this.#nextId = Math.max(this.#nextId, (ids.at(-1) ?? -1) + 1, removedThrough + 1);
      this.#nextSegment = number + 1;
    }
  }

  async #read(number: number): Promise<SegmentContent> {
    try {
      return parseSegment(await this.#files.readFile(this.#fileOf(number), "utf8"));
    } catch (error) {
      // One bad block must not hold up the records behind it, nor be appended to.
      if (!isDamage(error)) throw this.#unreadable(error);
      this.#lost.add(number);
      return { ...parseSegment(""), damaged: 1 };
    }
  }

  #segmentWithRoom(): QueueSegment {
    const tail = this.#segments.at(-1);
    if (tail && tail.bytes < SEGMENT_BYTES && !this.#lost.has(tail.number)) return tail;
    const segment = { number: this.#nextSegment++, ids: [], bytes: 0 };
    this.#segments.push(segment);
    return segment;
  }

  async #appendLines(segment: QueueSegment, lines: readonly string[]): Promise<void> {
    const file = this.#fileOf(segment.number);
    // The first line break parts these lines from whatever a power cut left of the last ones.
    const text = `\n${lines.join("\n")}\n`;
    try {
      await makePrivateFolder(this.#folder, this.#files);
      const handle = await this.#files.open(file, "a", 0o600);
      try {
        const { size } = await handle.stat();
        try {
          await handle.writeFile(text);
          await handle.sync();
          if (size === 0) await syncFolder(this.#folder, this.#files);
        } catch (error) {
          await handle.truncate(size).catch(ignore);
          throw error;
        }
        segment.bytes = size + Buffer.byteLength(text);
      } finally {
        await handle.close().catch(ignore);
      }
    } catch (error) {
      throw writeFailed(file, error);
    }
  }

  #oldest(count: number): number[] {
    let oldest: number[] = [];
    for (const { ids } of this.#segments) {
      if (oldest.length >= count) break;
      oldest = oldest.concat(ids.slice(0, count - oldest.length));
    }
    return oldest;
  }

  #forgetThrough(lastId: number): void {
    for (const segment of this.#segments) {
      if ((segment.ids[0] ?? Infinity) <= lastId) {
        segment.ids = segment.ids.filter((id) => id > lastId);
      }
    }
  }

  /** Goes strictly from the front, since a segment may note removals from those before it. */
  async #deleteSpentSegments(): Promise<void> {
    try {
      while (this.#segments[0]?.ids.length === 0) {
        const { number } = this.#segments[0];
        const removal = this.#files.rm(this.#fileOf(number), { force: true, recursive: true });
        // What cannot be read notes no removal, and must not keep the files behind it for ever.
        await (this.#lost.delete(number) ? removal.catch(ignore) : removal);
        await syncFolder(this.#folder, this.#files);
        this.#segments.shift();
      }
    } catch {
      // The next append or removal tries again.
    }
  }

  #fileOf(number: number): string {
    return path.join(this.#folder, segmentName(number));
  }

  #reportDamage(number: number, lines: number): void {
    if (lines === 0) return;
    this.#options.onDamage?.(`${this.#fileOf(number)}: ignored ${lines} damaged record(s)`);
  }

  #unreadable(cause: unknown): HostError {
    const message = `cannot read ${this.#folder}: ${messageOf(cause)}`;
    return new HostError("unreadable", message, { cause });
  }
}
