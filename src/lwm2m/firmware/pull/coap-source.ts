import { errnoOf, omitUndefined } from "../../../base/index.js";
import { ClientError } from "../../errors.js";
import { codesOf, FirmwareError } from "../result.js";
import { CannotResume, askHandlers, type PullAttempt, type Piece } from "./source.js";

/** What servers answer when they will not serve a block out of turn, or past their end. */
const BAD_BLOCK_CODES = ["4.00", "4.02", "4.08"];
const TOO_MANY_REQUESTS = "4.29";

function interpret(error: unknown, isResuming: boolean): unknown {
  if (codesOf(error).includes("unavailable")) {
    return new FirmwareError("unsupportedProtocol", "this installation has no DTLS", {
      cause: error,
    });
  }
  if (error instanceof ClientError && error.code === "USAGE") {
    const { message } = error;
    if (message.includes("no credentials"))
      return new FirmwareError("unsupportedProtocol", message);
    return new FirmwareError(message.includes("URI") ? "invalidUri" : "connectionLost", message);
  }
  const code = errnoOf(error);
  const { responseCode = "" } = error as { responseCode?: string };
  if (code === "CHANGED" || (isResuming && BAD_BLOCK_CODES.includes(responseCode))) {
    return new CannotResume();
  }
  const isFinal = code === "REFUSED" && !responseCode.startsWith("5");
  if (!isFinal || responseCode === TOO_MANY_REQUESTS) return error;
  return new FirmwareError("invalidUri", `the package's server answered ${responseCode}`);
}

/** A GET by Block2. The ETag is told in hexadecimal. */
export async function* fetchPackage(attempt: PullAttempt): AsyncIterable<Piece> {
  const { client, handlers, request, url, resume, signal } = attempt;
  const isSecure = url.protocol.startsWith("coaps");
  const security = isSecure ? await askHandlers(() => handlers.security?.(request.uri)) : undefined;
  const coap = await askHandlers(() => handlers.coapParameters?.(request.uri));
  const chunks = client.download({
    ...omitUndefined(security ?? {}),
    uri: url.href,
    shortServerId: request.shortServerId,
    coap,
    resume: resume && { offset: resume.offset, etag: Buffer.from(resume.etag, "hex") },
    signal,
  });
  try {
    for await (const chunk of chunks) {
      yield { ...chunk, etag: chunk.etag && Buffer.from(chunk.etag).toString("hex") };
    }
  } catch (error) {
    throw interpret(error, resume !== undefined);
  }
}
