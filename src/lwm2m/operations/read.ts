import type { IncomingRequest, Reply } from "../../coap/index.js";
import { ContentFormat } from "../formats/codec.js";
import type { Path } from "../model/path.js";
import { collect, entriesOf, isStream, readEntries, readValue } from "../model/read.js";
import type { View } from "../model/view.js";
import { encodeContent, type EncodedContent } from "./content.js";

export function contentReply({ contentFormat, payload }: EncodedContent): Reply {
  return { code: "2.05", contentFormat, payload };
}

/** `asked` is the answer of the resource's reader, if that has been called already. */
export async function read(
  view: View,
  { accept }: IncomingRequest,
  path: Path,
  asked?: Promise<unknown>,
): Promise<Reply> {
  if (path.length < 3) {
    return contentReply(await encodeContent(view, path, await readEntries(view, path), accept));
  }
  const value = await readValue(view, path, asked);
  const resource = view.resource(path);
  const contentFormat = resource.type === "string" ? ContentFormat.text : ContentFormat.opaque;
  if (isStream(value) && (accept ?? contentFormat) === contentFormat) {
    return { code: "2.05", contentFormat, payload: value };
  }
  const entries = entriesOf(
    path,
    resource,
    isStream(value) ? await collect(value, resource) : value,
  );
  return contentReply(await encodeContent(view, path, entries, accept));
}

export function linkReply(links: string): Reply {
  return { code: "2.05", contentFormat: ContentFormat.link, payload: Buffer.from(links) };
}
