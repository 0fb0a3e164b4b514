import { Security } from "../../../generated/security.js";
import type { Context } from "../context.js";
import { ClientError } from "../errors.js";
import { ContentFormat, loadCodec } from "../formats/index.js";
import type { Connection } from "../lifecycle/connection.js";
import { resourceAt } from "../lifecycle/peer.js";
import { groupByInstance, type InstanceContent } from "../model/changes/edits.js";
import type { View } from "../model/view.js";
import { link } from "../operations/links.js";

/** Bootstrap-Pack-Request (Core 1.2, section 6.1.7.7): the whole configuration in one reply. */
export async function requestPack(
  { accounts, endpoint, settings }: Context,
  view: View,
  connection: Connection,
): Promise<InstanceContent[]> {
  const kept = [...accounts.current.security].filter(([, row]) => row.bootstrapServer);
  const acc = kept.map(([id]) => link([Security.id, id])).join(",");
  const { contentFormat = ContentFormat.senmlCbor, payload } = await connection.request(
    "Bootstrap-Pack-Request",
    {
      method: "GET",
      priority: "urgent",
      accept: ContentFormat.senmlCbor,
      ...resourceAt(connection.peer, "bspack", [`ep=${endpoint}`, `acc=${acc}`]),
    },
  );
  const { limits } = settings;
  const codec = await loadCodec(contentFormat);
  if (!codec) throw new ClientError("REFUSED", `format ${contentFormat} is not supported`);
  if (payload.length > limits.maxBodyBytes) {
    throw new ClientError("REFUSED", `it has more than ${limits.maxBodyBytes} bytes`);
  }
  const contents = groupByInstance(
    codec.decode(payload, {
      target: [],
      limits,
      resourceAt: (objectId, resourceId) => view.resources(objectId).get(resourceId),
    }),
  );
  if (contents.length === 0) throw new ClientError("REFUSED", "it is empty");
  return contents;
}
