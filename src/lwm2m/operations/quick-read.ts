import type { Awaitable } from "../../base/index.js";
import type { IncomingRequest, Reply } from "../../coap/index.js";
import type { Context } from "../context.js";
import { ContentFormat } from "../formats/codec.js";
import { textCodec } from "../formats/text.js";
import { tlvCodec } from "../formats/tlv.js";
import { isOfType } from "../model/check-value.js";
import { formatPath, type Path } from "../model/path.js";
import { byKey } from "../model/resources.js";
import type { View } from "../model/view.js";
import { answer } from "./answer.js";
import { encodePlain } from "./content.js";
import { read } from "./read.js";

/**
 * The commonest request, a Read of one value as text or TLV, answered without a promise: they
 * would cost more than the Read itself. Undefined for any other, and for one that must be refused.
 */
export function quickRead(
  context: Context,
  view: View,
  request: IncomingRequest,
  path: Path,
): Awaitable<Reply> | undefined {
  const { accept } = request;
  const isText = accept === ContentFormat.text;
  if (!isText && accept !== ContentFormat.tlv && accept !== undefined) return undefined;
  if (path.length !== 3 || request.query.length > 0 || context.transactions.committing)
    return undefined;

  const [objectId = -1, instanceId = -1, resourceId = -1] = path;
  const resource = view.resources(objectId).get(resourceId);
  if (!resource?.operations.includes("R") || resource.multiple) return undefined;
  const { type } = resource;
  const { shortServerId } = view.viewpoint;
  const reader = byKey(view.model.instances(objectId).get(instanceId)?.handlers.read, resource);
  if (!reader || type === "opaque" || type === "none") return undefined;
  if (!view.viewpoint.allows("read", objectId, instanceId)) return undefined;

  let asked: Promise<unknown>;
  try {
    const value = reader(instanceId);
    if (isOfType(type, value)) {
      const entries = [{ path, type, value }];
      const { contentFormat, payload } =
        accept === undefined
          ? encodePlain(path, entries)
          : {
              contentFormat: accept,
              payload: (isText ? textCodec : tlvCodec).encode(path, entries),
            };
      const code = "2.05";
      context.events.emit("request", {
        shortServerId,
        operation: "Read",
        path: formatPath(path),
        code,
      });
      return { code, contentFormat, payload };
    }
    asked = Promise.resolve(value);
  } catch (error) {
    // eslint-disable-next-line @typescript-eslint/prefer-promise-reject-errors -- as the reader threw it
    asked = Promise.reject(error);
  }
  return answer(context, shortServerId, "Read", request, () => read(view, request, path, asked));
}
