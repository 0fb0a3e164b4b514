import type { IncomingRequest } from "../../coap/index.js";
import { badRequest, notAcceptable, unsupportedFormat } from "../errors.js";
import { ContentFormat, loadCodec, type Entry } from "../formats/index.js";
import { textCodec } from "../formats/text.js";
import { tlvCodec } from "../formats/tlv.js";
import { formatPath, type Path } from "../model/path.js";
import type { View } from "../model/view.js";
import type { Limits } from "../options.js";

export interface EncodedContent {
  readonly contentFormat: number;
  readonly payload: Uint8Array;
}

const { text, opaque, tlv, json, etchJson, etchCbor, lwm2mCbor } = ContentFormat;

/** The numbers that drafts of LwM2M 1.0 used, and some servers still do. */
const OLD_NUMBERS: Readonly<Record<number, number>> = { 1541: text, 1542: tlv, 1543: json };

export function currentNumber(contentFormat: number): number {
  return OLD_NUMBERS[contentFormat] ?? contentFormat;
}

export function isEtch(contentFormat: number | undefined): boolean {
  return contentFormat === etchJson || contentFormat === etchCbor;
}

/** False for a format that came with a later version of LwM2M than the caller's. */
export function isInVersion(view: View, contentFormat: number): boolean {
  return view.features.lwm2mCbor || (contentFormat !== lwm2mCbor && !isEtch(contentFormat));
}

export function isReplyFormat(view: View, contentFormat: number): boolean {
  const isKnown = Object.values(ContentFormat).some(
    (each) => each === currentNumber(contentFormat),
  );
  const holdsValues = contentFormat !== ContentFormat.link && !isEtch(contentFormat);
  return isKnown && holdsValues && isInVersion(view, contentFormat);
}

/** The content keeps the number that it was asked for by. */
export async function encodeAs(
  contentFormat: number,
  target: Path,
  entries: readonly Entry[],
): Promise<EncodedContent> {
  const codec = await loadCodec(currentNumber(contentFormat));
  if (!codec) throw notAcceptable(`format ${contentFormat} is not supported`);
  return { contentFormat, payload: codec.encode(target, entries) };
}

/** What the Content-Format option takes more for TLV than for text. */
const TLV_OPTION_BYTES = 2;
const UNBEATABLE_TEXT_BYTES = 5;

/** For a request without Accept: the shortest of text, opaque and TLV, which every server reads. */
export function encodePlain(target: Path, entries: readonly Entry[]): EncodedContent {
  const asTlv = (): EncodedContent => ({
    contentFormat: tlv,
    payload: tlvCodec.encode(target, entries),
  });
  const [first] = entries;
  if (first?.value === undefined || first.path.length !== target.length) return asTlv();
  if (first.value instanceof Uint8Array) return { contentFormat: opaque, payload: first.value };
  const payload = textCodec.encode(target, entries);
  const isLong = typeof first.value !== "string" && payload.length > UNBEATABLE_TEXT_BYTES;
  const binary = isLong ? asTlv() : undefined;
  if (binary && binary.payload.length + TLV_OPTION_BYTES < payload.length) return binary;
  return { contentFormat: text, payload };
}

export async function encodeContent(
  view: View,
  target: Path,
  entries: readonly Entry[],
  accept: number | undefined,
): Promise<EncodedContent> {
  if (accept === undefined) return encodePlain(target, entries);
  if (!isReplyFormat(view, accept)) throw notAcceptable(`format ${accept} is not supported`);
  return encodeAs(accept, target, entries);
}

/** LwM2M CBOR has no times, and so holds a path only once. */
export function fitsLwm2mCbor(entries: readonly Entry[]): boolean {
  return (
    entries.every((entry) => entry.value === undefined || entry.timeSeconds === undefined) &&
    repeatedPath(entries) === undefined
  );
}

function repeatedPath(entries: readonly Entry[]): string | undefined {
  const seen = new Set<string>();
  return entries
    .map(({ path }) => formatPath(path))
    .find((path) => seen.size === seen.add(path).size);
}

/** A request's format, by today's number. A single resource without one is taken as text. */
export function formatOf(view: View, request: IncomingRequest, target: Path): number | undefined {
  const { contentFormat } = request;
  if (target.length < 3)
    return contentFormat === undefined ? undefined : currentNumber(contentFormat);
  const { type } = view.resources(target[0] ?? -1).get(target[2] ?? -1) ?? {};
  // The bytes of a string are the same in both.
  return contentFormat === opaque && type === "string"
    ? text
    : currentNumber(contentFormat ?? text);
}

/** A request's content. `payload` is its body, if that has been read already. */
export async function decodeContent(
  view: View,
  request: IncomingRequest,
  target: Path,
  limits: Limits,
  payload?: Uint8Array,
): Promise<Entry[]> {
  const contentFormat = formatOf(view, request, target);
  if (contentFormat === undefined) {
    if (request.body.whole?.length === 0) return [];
    throw badRequest("the Content-Format is missing");
  }
  const isAllowed =
    isInVersion(view, contentFormat) && (target.length === 0 || !isEtch(contentFormat));
  const codec = isAllowed ? await loadCodec(contentFormat) : undefined;
  if (!codec) throw unsupportedFormat(`format ${contentFormat} is not supported`);
  const entries = codec.decode(payload ?? (await request.body.collect(limits.maxBodyBytes)), {
    target,
    limits,
    resourceAt: (objectId, resourceId) => view.resources(objectId).get(resourceId),
  });
  // SenML tells values of one path apart by their times, but a resource can take only one.
  const repeated = repeatedPath(entries);
  if (repeated) throw badRequest(repeated, "given twice");
  return entries;
}
