import type { IncomingMessage, OutgoingHttpHeaders } from "node:http";
import { proxyFor, sendHttp } from "../../../base/index.js";
import { requirePositive } from "../options.js";
import { decodePart, parsePackageUri } from "./package-uri.js";
import { Reach } from "./reach.js";
import { FirmwareError } from "../result.js";
import {
  CannotResume,
  askHandlers,
  linkWaitSeconds,
  type PullAttempt,
  type Piece,
} from "./source.js";
import { unlessAborted } from "../waiting.js";

const MAX_REDIRECTS = 5;
const REDIRECTS = [301, 302, 303, 307, 308];
const TRANSIENT_STATUSES = [408, 425, 429];

type Wait = <T>(work: Promise<T>) => Promise<T>;

/** One request of a try, which may be redirected. */
interface Hop {
  readonly url: URL;
  /** As the handlers are told it. */
  readonly uri: string;
  readonly timeoutSeconds: number;
  readonly signal: AbortSignal;
}

function timeoutFor({ client, handlers }: PullAttempt, uri: string): Promise<number> {
  return askHandlers(async () => {
    const chosen = (await handlers.httpTimeoutSeconds?.(uri)) ?? linkWaitSeconds(client);
    requirePositive("httpTimeoutSeconds", chosen);
    return chosen;
  });
}

/** Only time spent waiting for the server counts as silence: a slow disk does not. */
function waiterFor({ client, signal }: PullAttempt, seconds: number): Wait {
  return (work) =>
    new Promise((resolve, reject) => {
      const cancel = client.clock.after(seconds * 1000, () =>
        reject(new Error(`the server was silent for ${seconds} s`)),
      );
      unlessAborted(work, signal).finally(cancel).then(resolve, reject);
    });
}

async function send(attempt: PullAttempt, hop: Hop, reach: Reach): Promise<IncomingMessage> {
  const { handlers, resume, settings } = attempt;
  const { url, uri, timeoutSeconds, signal } = hop;
  const headers: OutgoingHttpHeaders = { "accept-encoding": "identity" };
  if (resume) Object.assign(headers, { range: `bytes=${resume.offset}-`, "if-range": resume.etag });
  // Node decodes these itself, but its error would pass for a fault of the link.
  [url.username, url.password].forEach(decodePart);
  const security =
    url.protocol === "https:" ? await askHandlers(() => handlers.security?.(uri)) : {};
  const authority = security?.certificateAuthority;
  const ca = authority === undefined ? undefined : Buffer.from(authority);
  const { environment } = settings;
  const lookup = await reach.admit(url, (await proxyFor(url, environment)) !== undefined);
  const timeoutMs = timeoutSeconds * 1000;
  return sendHttp({ url, headers, signal, timeoutMs, ca, lookup, environment });
}

function redirectTarget(from: URL, location: string): URL {
  const to = parsePackageUri(location, from);
  if (to.protocol === "https:" || to.protocol === from.protocol) return to;
  throw new FirmwareError(
    "invalidUri",
    `refused a redirect from ${from.protocol} to ${to.protocol}`,
  );
}

/** Where the body belongs in the package. */
function placeOf(response: IncomingMessage, { resume }: PullAttempt): Omit<Piece, "bytes"> {
  const { statusCode = 0, headers } = response;
  // If-Range takes no weak ETag (RFC 9110 section 13.1.5).
  const etag = headers.etag?.startsWith("W/") ? undefined : headers.etag;
  if (statusCode === 200) {
    const length = headers["content-length"];
    return { offset: 0, etag, totalBytes: length === undefined ? undefined : Number(length) };
  }
  if (resume && (statusCode === 206 || statusCode === 416)) {
    const [, first, total] =
      /^bytes (\d+)-\d+\/(\d+|\*)$/i.exec(headers["content-range"] ?? "") ?? [];
    // Some servers honour Range and ignore If-Range.
    if (Number(first) !== resume.offset || etag !== resume.etag) throw new CannotResume();
    return { offset: resume.offset, etag, totalBytes: total === "*" ? undefined : Number(total) };
  }
  const message = `the package's server answered ${statusCode}`;
  const isTransient = statusCode >= 500 || TRANSIENT_STATUSES.includes(statusCode);
  throw isTransient ? new Error(message) : new FirmwareError("invalidUri", message);
}

async function* bodyOf(
  response: IncomingMessage,
  attempt: PullAttempt,
  wait: Wait,
): AsyncIterable<Piece, void> {
  const place = placeOf(response, attempt);
  yield { ...place, bytes: new Uint8Array() };
  const chunks: AsyncIterator<Uint8Array> = response[Symbol.asyncIterator]();
  let { offset } = place;
  for (let next = await wait(chunks.next()); !next.done; next = await wait(chunks.next())) {
    yield { ...place, offset, bytes: next.value };
    offset += next.value.length;
  }
  // A server may send less of a range than was asked for.
  if (offset < (place.totalBytes ?? 0)) throw new Error(`the server stopped at byte ${offset}`);
}

/** A GET over http or https, with Range to resume. */
export async function* fetchPackage(attempt: PullAttempt): AsyncIterable<Piece, void> {
  const reach = new Reach(attempt.settings.resolveHost);
  let { url } = attempt;
  for (let redirects = 0; redirects <= MAX_REDIRECTS; redirects++) {
    const uri = redirects === 0 ? attempt.request.uri : url.href;
    const timeoutSeconds = await timeoutFor(attempt, uri);
    const wait = waiterFor(attempt, timeoutSeconds);
    attempt.signal.throwIfAborted();
    const ended = new AbortController();
    try {
      const hop = { url, uri, timeoutSeconds, signal: ended.signal };
      const response = await wait(send(attempt, hop, reach));
      const { statusCode = 0, headers } = response;
      if (!REDIRECTS.includes(statusCode) || !headers.location) {
        return yield* bodyOf(response, attempt, wait);
      }
      url = redirectTarget(url, headers.location);
    } finally {
      ended.abort();
    }
  }
  throw new FirmwareError("invalidUri", `more than ${MAX_REDIRECTS} redirects`);
}
