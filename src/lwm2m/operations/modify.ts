import { AccessControl } from "../../../generated/access-control.js";
import { FirmwareUpdate } from "../../../generated/firmware-update.js";
import type { IncomingRequest, Reply } from "../../coap/index.js";
import type { Context } from "../context.js";
import { badRequest, methodNotAllowed, notFound, unsupportedFormat } from "../errors.js";
import { ContentFormat, parseExecuteArguments } from "../formats/index.js";
import {
  groupByInstance,
  planCreate,
  planDelete,
  planWrite,
  requireWritable,
  type InstanceContent,
  type WriteMode,
} from "../model/changes/edits.js";
import { formatPath, UNASSIGNED_ID, type Path } from "../model/path.js";
import { isSupported } from "../model/read.js";
import { byKey } from "../model/resources.js";
import { throwIfRefused, type Transaction } from "../model/changes/transaction.js";
import type { View } from "../model/view.js";
import { refuseSecurity, requireComposite } from "./composite.js";
import { currentNumber, decodeContent } from "./content.js";
import { streamOrDecode } from "./streamed-write.js";

const CHANGED: Reply = { code: "2.04" };
const MERGE: WriteMode = { replace: "nothing", skipUnsupported: false };

export function writeContents(
  { transactions }: Context,
  view: View,
  contents: readonly InstanceContent[],
  mode: WriteMode,
): Promise<void> {
  return transactions.run(async (transaction) => {
    for (const content of contents) {
      transaction.admit(view.instance(content.path, "write").handlers);
      const edit = await planWrite(view, content, mode);
      if (edit) await transaction.add(edit);
    }
  });
}

/** PUT replaces, POST updates in part. */
export async function write(
  context: Context,
  view: View,
  request: IncomingRequest,
  path: Path,
): Promise<Reply> {
  const { limits } = context.settings;
  if (path.length < 2) throw methodNotAllowed("a Write needs an instance or a resource");
  const instance = view.instance(path, "write");
  const isBare = request.contentFormat === undefined && request.body.whole?.length === 0;
  // It may be a Write-Attributes that names none, and must not wipe a value. But servers cancel a
  // firmware update so.
  if (isBare && (path[0] !== FirmwareUpdate.id || path.length === 2)) {
    throw badRequest("expected a Content-Format, or attributes");
  }
  const wholeInstance = path.length === 2;
  const isStreamed = path.length === 3 && byKey(instance.handlers.stream, view.resource(path));
  if (!wholeInstance && !isStreamed) requireWritable(view, instance, path);

  let entries = await streamOrDecode(view, request, path, limits);
  if (!entries) return CHANGED;
  // SenML can say that a multiple resource is empty only by saying nothing.
  if (entries.length === 0) entries = [{ path }];
  const replaces = request.method === "PUT" && path.length < 4;
  await writeContents(context, view, groupByInstance(entries), {
    replace: !replaces ? "nothing" : wholeInstance ? "instance" : "resources",
    skipUnsupported: wholeInstance,
    // An owner gives another server its rights by writing a new entry (Core 8.1.2.2).
    overwritesOnly: path.length === 4 && path[0] !== AccessControl.id,
  });
  return CHANGED;
}

export async function writeComposite(
  context: Context,
  view: View,
  request: IncomingRequest,
): Promise<Reply> {
  requireComposite(view, request, "values");
  const entries = await streamOrDecode(view, request, [], context.settings.limits);
  if (!entries) return CHANGED;
  const contents = groupByInstance(entries);
  if (contents.length === 0) throw badRequest("no values were given");
  for (const { path } of contents) refuseSecurity(path);
  await writeContents(context, view, contents, MERGE);
  return CHANGED;
}

export async function create(
  context: Context,
  view: View,
  request: IncomingRequest,
  path: Path,
): Promise<Reply> {
  const objectId = view.object(path).id;
  const contents = groupByInstance(
    await decodeContent(view, request, path, context.settings.limits),
  );
  if (contents.length === 0) contents.push({ path: [objectId, UNASSIGNED_ID], entries: [] });
  const [instanceId] = await context.transactions.run(async (transaction) => {
    const ids: number[] = [];
    for (const content of contents) {
      const edit = planCreate(view, content);
      const { instanceId, shortServerId } = edit.change;
      await transaction.add(edit);
      await context.access.assign(transaction, [objectId, instanceId], shortServerId);
      ids.push(instanceId);
    }
    return ids;
  });
  return { code: "2.01", locationPath: [`${objectId}`, `${instanceId}`] };
}

/** Deletes an instance with its access rights and attributes. */
export async function stageDelete(
  { access, attributes }: Context,
  view: View,
  transaction: Transaction,
  path: Path,
): Promise<void> {
  transaction.admit(view.instance(path).handlers);
  await transaction.add(await planDelete(view, path));
  await access.assign(transaction, path);
  await attributes.forgetPath(transaction, path);
}

/** Core 6.3.7. To its object, this is a Write of the resource without that member. */
async function stageDeleteMember(
  { attributes }: Context,
  view: View,
  transaction: Transaction,
  path: Path,
): Promise<void> {
  const [objectId = -1, instanceId = -1] = path;
  // Who may replace the whole resource may also leave a member out.
  const right = view.viewpoint.allows("write", objectId, instanceId) ? "write" : "delete";
  const instance = view.instance(path, right);
  transaction.admit(instance.handlers);
  requireWritable(view, instance, path);
  const content = { path: [objectId, instanceId] as const, entries: [{ path }] };
  const edit = await planWrite(view, content, MERGE, right);
  const before = byKey(edit?.change.previous, view.resource(path));
  if (!edit || !(before instanceof Map && before.has(path[3])))
    throw notFound(formatPath(path), "absent");
  await transaction.add(edit);
  await attributes.forgetPath(transaction, path);
}

export async function remove(context: Context, view: View, path: Path): Promise<Reply> {
  const isMember = path.length === 4 && view.features.deleteResourceInstance;
  if (path.length !== 2 && !isMember) throw methodNotAllowed("only an instance can be deleted");
  const stage = isMember ? stageDeleteMember : stageDelete;
  await context.transactions.run((transaction) => stage(context, view, transaction, path));
  return { code: "2.02" };
}

export async function execute(
  { settings, events }: Context,
  view: View,
  request: IncomingRequest,
  path: Path,
): Promise<Reply> {
  const instance = view.instance(path, "execute");
  const resource = view.resource(path);
  if (!isSupported(instance, resource)) throw notFound(formatPath(path), "not supported");
  const handler = path.length === 3 ? byKey(instance.handlers.execute, resource) : undefined;
  if (!handler) throw methodNotAllowed(formatPath(path), `${resource.name} is not executable`);
  const payload = await request.body.collect(settings.limits.maxBodyBytes);
  if (
    payload.length > 0 &&
    currentNumber(request.contentFormat ?? ContentFormat.text) !== ContentFormat.text
  ) {
    throw unsupportedFormat("arguments are plain text");
  }

  const actions: (() => unknown)[] = [];
  const outcome = handler({
    ...view.call(instance.id),
    arguments: parseExecuteArguments(payload),
    afterResponse: (action) => void actions.push(action),
  });
  await throwIfRefused(
    view.model.deadlines.wait(instance.handlers, `executing ${formatPath(path)}`, outcome),
  );
  const act = async (): Promise<void> => {
    for (const action of actions) await action();
  };
  const failed = (cause: unknown): void => events.fault(`executing ${formatPath(path)}`, cause);
  return { code: "2.04", onSent: () => void act().catch(failed) };
}
