import type { IncomingRequest } from "../../coap/index.js";
import { andThen } from "../awaitable.js";
import { badRequest, notAcceptable, unsupportedFormat } from "../errors.js";
import { ContentFormat, loadCodec, type Entry } from "../formats/index.js";
import type { Awaitable } from "../model/handlers.js";
import { formatPath, type Path } from "../model/path.js";
import type { Version, View } from "../model/view.js";
import type { Limits } from "../options.js";

export interface Content {
  readonly contentFormat: number;
  readonly payload: Uint8Array;
}

export function encodeAs(
  contentFormat: number,
  target: Path,
  entries: readonly Entry[],
): Awaitable<Content> {
  const loading = loadCodec(contentFormat);
  if (!loading) throw notAcceptable(`format ${contentFormat} is not supported`);
  return andThen(loading, (codec) => ({ contentFormat, payload: codec.encode(target, entries) }));
}

/** With the bytes that the Content-Format option's value takes. */
function wireBytes({ contentFormat, payload }: Content): number {
  return payload.length + (contentFormat === 0 ? 0 : contentFormat < 256 ? 1 : 2);
}

/** No other format can say anything in fewer bytes than a text this short. */
const UNBEATABLE_TEXT_BYTES = 3;

/** In the format asked for, or else in the smallest that a server of this version must know. */
export function encodeContent(
  target: Path,
  entries: readonly Entry[],
  accept: number | undefined,
  version: Version,
): Awaitable<Content> {
  if (accept !== undefined) return encodeAs(accept, target, entries);
  const [first] = entries;
  if (first?.value === undefined || first.path.length !== target.length) {
    return encodeAs(ContentFormat.tlv, target, entries);
  }
  if (first.type === "opaque") return encodeAs(ContentFormat.opaque, target, entries);
  return andThen(encodeAs(ContentFormat.text, target, entries), (text) => {
    if (typeof first.value === "string" || text.payload.length <= UNBEATABLE_TEXT_BYTES)
      return text;
    const format = version === "1.0" ? ContentFormat.tlv : ContentFormat.cbor;
    return andThen(encodeAs(format, target, entries), (binary) =>
      wireBytes(binary) < wireBytes(text) ? binary : text,
    );
  });
}

/** A request's content. A single resource without a Content-Format is taken as text. */
export async function decodeContent(
  view: View,
  request: IncomingRequest,
  target: Path,
  limits: Limits,
): Promise<Entry[]> {
  const contentFormat =
    request.contentFormat ?? (target.length > 2 ? ContentFormat.text : undefined);
  if (contentFormat === undefined) {
    if (request.body.whole?.length === 0) return [];
    throw badRequest("the Content-Format is missing");
  }
  const codec = await loadCodec(contentFormat);
  if (!codec) throw unsupportedFormat(`format ${contentFormat} is not supported`);
  const entries = codec.decode(await request.body.collect(limits.maxBodyBytes), {
    target,
    limits,
    resourceAt: (objectId, resourceId) => view.resources(objectId).get(resourceId),
  });
  // SenML tells values of one path apart by their times, but a resource can take only one.
  const paths = new Set<string>();
  for (const path of entries.map((entry) => formatPath(entry.path))) {
    if (paths.has(path)) throw badRequest(path, "given twice");
    paths.add(path);
  }
  return entries;
}
