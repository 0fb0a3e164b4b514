// A queue is a folder of segments such as `00000001.v1.log`, whose lines are either
//   CRC ID JSON     a record; IDs only grow
//   CRC -ID         every record up to this one is removed
// The format is part of the name, where no torn write can reach it.
import { checksum } from "./checksum.js";

export const QUEUE_FORMAT = 1;

export interface SegmentContent {
  /** JSON texts by ID, oldest first. */
  readonly records: ReadonlyMap<number, string>;
  /** The last ID noted as removed, or -1. */
  readonly removedThrough: number;
  /** The number of lines that failed their checksum. */
  readonly damaged: number;
  readonly bytes: number;
}

export function segmentName(number: number): string {
  return `${String(number).padStart(8, "0")}.v${QUEUE_FORMAT}.log`;
}

export function parseSegmentName(name: string): { number: number; format: number } | undefined {
  const match = /^(\d{8,})\.v([1-9]\d*)\.log$/.exec(name);
  return match ? { number: Number(match[1]), format: Number(match[2]) } : undefined;
}

export function recordLine(id: number, json: string): string {
  return sealed(`${id} ${json}`);
}

export function removalLine(lastId: number): string {
  return sealed(`-${lastId}`);
}

function sealed(body: string): string {
  return `${checksum(body)} ${body}`;
}

export function parseSegment(text: string): SegmentContent {
  const records = new Map<number, string>();
  let removedThrough = -1;
  let damaged = 0;
  for (const line of text.split("\n")) {
    if (line === "") continue;
    const body = line.slice(9);
    if (body === "" || line !== sealed(body)) {
      damaged++;
    } else if (body.startsWith("-")) {
      removedThrough = Math.max(removedThrough, Number(body.slice(1)));
    } else {
      const space = body.indexOf(" ");
      records.set(Number(body.slice(0, space)), body.slice(space + 1));
    }
  }
  return { records, removedThrough, damaged, bytes: Buffer.byteLength(text) };
}
