import { ignore } from "../../base/index.js";
import { CoapError, type IncomingRequest } from "../../coap/index.js";
import { badRequest, LimitExceeded } from "../errors.js";
import { decodeBase64, TlvStream } from "../formats/chunked.js";
import { ContentFormat, type Entry } from "../formats/codec.js";
import { OBJECT_INSTANCE, RESOURCE } from "../formats/tlv.js";
import { formatPath, isWithin, type Path } from "../model/path.js";
import { isSupported, readEntries, type Stream } from "../model/read.js";
import { byKey } from "../model/resources.js";
import { throwIfRefused } from "../model/changes/transaction.js";
import { sameValue } from "../model/value.js";
import type { View } from "../model/view.js";
import type { Limits } from "../options.js";
import { decodeContent, formatOf } from "./content.js";

/** The resources at or below `path` that take their value as a stream. */
function streamedPaths(view: View, path: Path): Path[] {
  const [objectId = -1, instanceId = -1] = path;
  const streams = view.model.instances(objectId).get(instanceId)?.handlers.stream;
  if (!streams) return [];
  return [...view.resources(objectId).values()]
    .filter((resource) => byKey(streams, resource))
    .map(({ id }) => [objectId, instanceId, id])
    .filter((each) => isWithin(each, path));
}

// eslint-disable-next-line @typescript-eslint/require-await -- handlers take an async iterable
async function* inOneChunk(value: Uint8Array): Stream {
  if (value.length > 0) yield value;
}

/** A character may lie across two chunks. */
async function* checkedAsUtf8(chunks: Stream, path: Path): Stream {
  const decoder = new TextDecoder("utf-8", { fatal: true });
  const check = (chunk?: Uint8Array): void => {
    try {
      decoder.decode(chunk, { stream: chunk !== undefined });
    } catch {
      throw badRequest(formatPath(path), "expected text in UTF-8");
    }
  };
  for await (const chunk of chunks) {
    check(chunk);
    yield chunk;
  }
  check();
}

async function handOver(
  view: View,
  path: Path,
  chunks: Stream,
  announcedBytes?: number,
): Promise<undefined> {
  const { id, handlers } = view.instance(path, "write");
  const resource = view.resource(path);
  let count = 0;
  async function* counted(): Stream {
    for await (const chunk of resource.type === "string" ? checkedAsUtf8(chunks, path) : chunks) {
      count++;
      yield chunk;
    }
  }
  const handler = byKey(handlers.stream, resource);
  const outcome = handler?.(counted(), { ...view.call(id), announcedBytes });
  const what = `the stream handler of ${formatPath(path)}`;
  await throwIfRefused(view.model.deadlines.waitLong(handlers, what, outcome, () => count));
}

/** A stream is outside any transaction, so nothing that comes with it may change anything. */
async function requireAlone(view: View, streamed: Path, others: readonly Entry[]): Promise<void> {
  for (const { path, value } of others) {
    const resource = view.resources(path[0] ?? -1).get(path[2] ?? -1);
    const isOwn = isWithin(path, streamed.slice(0, 2));
    if (isOwn && !(resource && isSupported(view.instance(path), resource))) continue;
    const [current] = (await readEntries(view, path).catch(ignore)) ?? [];
    if (current && sameValue(current.value, value)) continue;
    throw badRequest(
      formatPath(path),
      `write it apart from ${formatPath(streamed)}, which is streamed`,
    );
  }
}

/** Streams the value if the TLVs of a resource or an instance hold one of `streamed`. */
async function takeTlv(
  view: View,
  request: IncomingRequest,
  path: Path,
  limits: Limits,
  streamed: readonly Path[],
): Promise<Entry[] | undefined> {
  const tlvs = new TlvStream(request.body, path);
  let header = await tlvs.header();
  let end: number | undefined;
  if (header?.kind === OBJECT_INSTANCE && header.id === path[1]) {
    end = tlvs.offset + header.length;
    header = await tlvs.header();
  }
  const others: Uint8Array[] = [];
  let held = 0;

  /** Reads on to a streamed resource, if one is `wanted`, or else to the end. */
  const gather = async (wanted: readonly Path[]): Promise<Path | undefined> => {
    for (; header; header = await tlvs.header()) {
      const { kind, id, length, bytes } = header;
      const found = kind === RESOURCE ? wanted.find((each) => each[2] === id) : undefined;
      if (found) return found;
      if (path.length === 3) throw badRequest(formatPath(path), "expected a TLV of this resource");
      held += bytes.length + length;
      if (held > limits.maxBodyBytes) throw tooLarge(limits, streamed);
      others.push(bytes);
      for await (const chunk of tlvs.value(length)) others.push(chunk);
    }
    if (tlvs.offset === (end ?? tlvs.offset)) return undefined;
    throw badRequest(formatPath(path), "the TLV's length is wrong");
  };
  const decodeOthers = (): Promise<Entry[]> =>
    decodeContent(view, request, path.slice(0, 2), limits, Buffer.concat(others));

  const target = await gather(streamed);
  if (!target || !header) return decodeOthers();
  const { length } = header;
  await requireAlone(view, target, await decodeOthers());
  async function* chunks(own: Path): Stream {
    yield* tlvs.value(length);
    // The handler sees no end until the whole request is known to be good.
    header = await tlvs.header();
    await gather([]);
    await requireAlone(view, own, await decodeOthers());
  }
  const isBare = path.length === 3 && end === undefined;
  return handOver(view, target, chunks(target), isBare ? request.body.announcedBytes : length);
}

function tooLarge({ maxBodyBytes }: Limits, streamed: readonly Path[]): LimitExceeded {
  const remedy = `write ${streamed.map(formatPath).join(" or ")} alone as opaque, TLV or text`;
  return new LimitExceeded(
    `more than ${maxBodyBytes} bytes: ${remedy}, which are streamed`,
    maxBodyBytes,
  );
}

/** The content of a Write, or undefined if it was a streamed resource's, whose handler has taken it. */
export async function streamOrDecode(
  view: View,
  request: IncomingRequest,
  path: Path,
  limits: Limits,
): Promise<Entry[] | undefined> {
  const { body } = request;
  const format = formatOf(view, request, path);
  const streamed = streamedPaths(view, path);
  if (streamed.length > 0 && format === ContentFormat.tlv && !body.whole) {
    return takeTlv(view, request, path, limits, streamed);
  }
  if (streamed.length > 0 && path.length === 3) {
    // One NUL is no base64, and servers send it to cancel whatever the format.
    const isNul = body.whole?.length === 1 && body.whole[0] === 0;
    const isString = view.resource(path).type === "string";
    if (isString ? format === ContentFormat.text : format === ContentFormat.opaque || isNul) {
      return handOver(view, path, body, body.whole?.length ?? body.announcedBytes);
    }
    if (format === ContentFormat.text && !body.whole)
      return handOver(view, path, decodeBase64(body, path));
  }

  const entries = await decodeContent(view, request, path, limits).catch((error: unknown) => {
    const isTooLarge = error instanceof CoapError && error.code === "TOO_LARGE";
    throw isTooLarge && streamed.length > 0 ? tooLarge(limits, streamed) : error;
  });
  const own = entries.find(
    (each) => each.path.length === 3 && streamedPaths(view, each.path).length > 0,
  );
  if (!own) return entries;
  const bytes = typeof own.value === "string" ? Buffer.from(own.value) : own.value;
  if (!(bytes instanceof Uint8Array)) throw badRequest(formatPath(own.path), "expected a value");
  await requireAlone(
    view,
    own.path,
    entries.filter((each) => each !== own),
  );
  return handOver(view, own.path, inOneChunk(bytes), bytes.length);
}
