import type { IncomingRequest, Reply } from "../../coap/index.js";
import { andThen } from "../awaitable.js";
import { ContentFormat, type Entry } from "../formats/codec.js";
import type { Awaitable } from "../model/handlers.js";
import type { Path } from "../model/path.js";
import { collect, entriesOf, isStream, readEntries, readValue } from "../model/read.js";
import type { ResourceValue } from "../model/value.js";
import type { View } from "../model/view.js";
import { encodeContent, type Content } from "./content.js";

export function contentReply({ contentFormat, payload }: Content): Reply {
  return { code: "2.05", contentFormat, payload };
}

export function read(view: View, { accept }: IncomingRequest, path: Path): Awaitable<Reply> {
  const version = view.viewpoint.version();
  const replyWith = (entries: Entry[]): Awaitable<Reply> =>
    andThen(encodeContent(path, entries, accept, version), contentReply);
  if (path.length < 3) return readEntries(view, path).then(replyWith);
  const replyWithValue = (value: ResourceValue): Awaitable<Reply> =>
    replyWith(entriesOf(path, view.resource(path), value));
  return andThen(readValue(view, path), (value) => {
    if (!isStream(value)) return replyWithValue(value);
    const contentFormat = accept ?? ContentFormat.opaque;
    if (contentFormat !== ContentFormat.opaque) return collect(value).then(replyWithValue);
    return { code: "2.05", contentFormat, payload: value };
  });
}

export function linkReply(links: string): Reply {
  return { code: "2.05", contentFormat: ContentFormat.link, payload: Buffer.from(links) };
}
