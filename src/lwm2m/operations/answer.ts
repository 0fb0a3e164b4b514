import type { Awaitable } from "../../base/index.js";
import { CoapError, type IncomingRequest, type Reply } from "../../coap/index.js";
import type { Context } from "../context.js";
import { ClientError, LimitExceeded, OperationError } from "../errors.js";
import type { OperationName } from "../events.js";
import { Overdue } from "../model/deadlines.js";
import { formatPath } from "../model/path.js";

/** Enough for any reason, and short enough to leave in one datagram. */
const MAX_DIAGNOSTIC_CHARACTERS = 250;

function refusalFor(error: unknown): OperationError | undefined {
  if (
    (error instanceof LimitExceeded && error.maxBytes === undefined) ||
    (error instanceof CoapError && error.code === "TOO_LARGE")
  ) {
    return new LimitExceeded(`${error.message}: send less at a time, or raise the client's limits`);
  }
  if (error instanceof OperationError) return error;
  return error instanceof CoapError ? new OperationError("4.08", error.message) : undefined;
}

/** Carries out an operation, turns any failure into a reply, and reports the outcome. */
export async function answer(
  { events, settings }: Context,
  shortServerId: number | undefined,
  operation: OperationName,
  request: IncomingRequest,
  perform: () => Awaitable<Reply>,
): Promise<Reply> {
  const path = formatPath(request.path);
  try {
    const reply = await perform();
    events.emit("request", { shortServerId, operation, path, code: reply.code });
    return reply;
  } catch (error) {
    let refusal = refusalFor(error);
    if (!refusal) {
      events.fault(`${operation} ${path}`, error);
      // What a handler throws may hold anything, so the server is not told.
      const isOurs =
        error instanceof Overdue || (error instanceof ClientError && error.code === "STORAGE");
      refusal = new OperationError("5.00", isOurs ? error.message : "internal error");
    }
    const { code } = refusal;
    const reason = refusal.message.slice(0, MAX_DIAGNOSTIC_CHARACTERS);
    events.emit("request", { shortServerId, operation, path, code, reason });
    const size1 =
      refusal instanceof LimitExceeded
        ? (refusal.maxBytes ?? settings.limits.maxBodyBytes)
        : undefined;
    return { code, payload: Buffer.from(reason), size1 };
  }
}
