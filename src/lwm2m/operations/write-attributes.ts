import { ignore } from "../../base/index.js";
import type { IncomingRequest, Reply } from "../../coap/index.js";
import type { Context } from "../context.js";
import { badRequest, methodNotAllowed, notFound } from "../errors.js";
import { formatPath, type Path } from "../model/path.js";
import { callReader, isSupported } from "../model/read.js";
import type { View } from "../model/view.js";
import { applyQuery, requireOrderedPeriods } from "../observe/attributes.js";

/** Core 5.1.2: attributes apply to what can be read. A value may be absent for the moment. */
async function requireObservable(view: View, path: Path): Promise<void> {
  const instance = view.instance(path);
  const resource = view.resource(path);
  if (!isSupported(instance, resource)) throw notFound(formatPath(path), "not supported");
  if (!resource.operations.includes("R")) throw methodNotAllowed(formatPath(path), "not readable");
  if (path.length === 3) return;
  if (!resource.multiple) throw methodNotAllowed(formatPath(path), "not a multiple resource");
  const members = await callReader(view, instance, resource).catch(ignore);
  if (members instanceof Map && !members.has(path[3])) throw notFound(formatPath(path), "absent");
}

export async function writeAttributes(
  { transactions, attributes }: Context,
  view: View,
  server: number,
  { body, query }: IncomingRequest,
  path: Path,
): Promise<Reply> {
  if (body.whole?.length !== 0) throw badRequest("Write-Attributes takes no payload");
  await transactions.run(async (transaction) => {
    view.object(path);
    if (path.length > 1) view.instance(path, "read");
    const type = path.length > 2 ? view.resource(path).type : undefined;
    const own = attributes.own(server, path);
    // What is stored can always be unset.
    if (type && Object.keys(own).length === 0) await requireObservable(view, path);
    const next = applyQuery(own, query, view.features, type);
    requireOrderedPeriods(applyQuery({}, query, view.features, type));
    await attributes.set(transaction, server, path, next);
  });
  return { code: "2.04" };
}
