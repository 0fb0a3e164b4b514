import { isRecord } from "../../base/index.js";
import type { IncomingRequest } from "../../coap/index.js";
import { parsePath, type Path } from "../model/path.js";
import type { Observation } from "./observation.js";

/** An observation as plain JSON. It holds nothing that a notification changes. */
export interface SavedObservation {
  readonly token: string;
  readonly composite: boolean;
  readonly paths: readonly string[];
  readonly query: readonly string[];
  readonly contentFormat: number;
  readonly blockSize?: number;
}

export function tokenOf({ token }: IncomingRequest): string {
  return Buffer.from(token).toString("hex");
}

/** Nothing for one that the server has not been promised yet. */
export function savedForm({
  request,
  composite,
  labels,
  contentFormat,
}: Observation): SavedObservation[] {
  if (contentFormat === undefined) return [];
  const { query, blockSize } = request;
  const token = tokenOf(request);
  return [
    { token, composite, paths: labels, query, contentFormat, ...(blockSize && { blockSize }) },
  ];
}

function isTexts(value: unknown): value is string[] {
  return Array.isArray(value) && value.every((each) => typeof each === "string");
}

/** Not `whole`, so that the later blocks of a notification are not matched against it. */
const UNKNOWN_BODY: IncomingRequest["body"] = {
  whole: undefined,
  announcedBytes: undefined,
  collect: () => Promise.resolve(new Uint8Array()),
  async *[Symbol.asyncIterator]() {},
};

const BLOCK_SIZES: readonly unknown[] = [undefined, 16, 32, 64, 128, 256, 512, 1024];

/** The Observe that it stands for. Throws if it is damaged. */
export function requestFrom(saved: unknown): {
  request: IncomingRequest;
  paths: Path[];
  contentFormat: number;
} {
  const {
    token,
    composite,
    paths: labels,
    query,
    contentFormat,
    blockSize,
  } = isRecord(saved) ? saved : {};
  const paths = isTexts(labels) ? labels.map(parsePath) : [];
  if (
    typeof token !== "string" ||
    !/^(?:[\da-f]{2}){0,8}$/.test(token) ||
    typeof composite !== "boolean" ||
    !paths.every((path) => path !== undefined) ||
    (composite ? paths.length === 0 : paths.length !== 1) ||
    !isTexts(query) ||
    typeof contentFormat !== "number" ||
    !BLOCK_SIZES.includes(blockSize)
  ) {
    throw new TypeError("a saved observation is damaged");
  }
  const request: IncomingRequest = {
    method: composite ? "FETCH" : "GET",
    path: composite ? [] : paths.flat().map(String),
    query,
    contentFormat: undefined,
    accept: contentFormat,
    observe: 0,
    token: Buffer.from(token, "hex"),
    options: [],
    body: UNKNOWN_BODY,
    blockSize: blockSize as number | undefined,
  };
  return { request, paths, contentFormat };
}
