import { sendHttp } from "../../base/index.js";

const TIMEOUT_MS = 10_000;
const MAX_BODY_BYTES = 256 * 1024;
/** A hub's has some 150. The library's time to parse one grows with the square of its length. */
const MAX_CHALLENGE_LENGTH = 1024;

export interface Login {
  readonly user: string;
  readonly password: string;
}

/**
 * Gets a body, with Digest login (RFC 2617) if asked for it. Follows no redirect, and never falls
 * back to Basic, which would give the password away.
 */
export async function digestGet(
  url: URL,
  login: Login | undefined,
  signal: AbortSignal,
): Promise<Buffer> {
  let reply = await get(url, {}, signal);
  if (reply.status === 401) {
    const challenge = reply.challenges.find((text) => /^digest\s/i.test(text));
    if (!login) throw new Error("it asks for a login: set the link's user and password");
    if (!challenge) throw new Error("it asks for a login other than Digest");
    if (challenge.length > MAX_CHALLENGE_LENGTH) {
      throw new Error(`its Digest challenge is over ${MAX_CHALLENGE_LENGTH} characters`);
    }
    // The library takes both as one text, and cuts it at every colon.
    if (`${login.user}${login.password}`.includes(":")) {
      throw new Error("a user or password with a colon is not supported");
    }
    const { default: digestHeader } = await import("digest-header");
    const uri = url.pathname + url.search;
    const authorization = digestHeader("GET", uri, challenge, `${login.user}:${login.password}`);
    reply = await get(url, { authorization }, signal);
    if (reply.status === 401) throw new Error("it refused the link's user and password");
  }
  if (reply.status !== 200) throw new Error(`it answered with status ${reply.status}`);
  return reply.body;
}

async function get(
  url: URL,
  headers: Record<string, string>,
  signal: AbortSignal,
): Promise<{ status?: number; challenges: string[]; body: Buffer }> {
  const ending = new AbortController();
  const end = (): void => ending.abort();
  signal.throwIfAborted();
  signal.addEventListener("abort", end);
  const deadline = setTimeout(end, TIMEOUT_MS);
  try {
    // The hub is on this machine or its network, and so behind no proxy.
    const response = await sendHttp({
      url,
      headers,
      signal: ending.signal,
      timeoutMs: TIMEOUT_MS,
      environment: {},
    });
    const chunks: Buffer[] = [];
    let length = 0;
    for await (const chunk of response as AsyncIterable<Buffer>) {
      length += chunk.length;
      if (length > MAX_BODY_BYTES) throw new Error(`its reply is over ${MAX_BODY_BYTES} bytes`);
      chunks.push(chunk);
    }
    const challenges = response.headersDistinct["www-authenticate"] ?? [];
    return { status: response.statusCode, challenges, body: Buffer.concat(chunks) };
  } catch (cause) {
    const timedOut = ending.signal.aborted && !signal.aborted;
    throw timedOut ? new Error(`it did not answer within ${TIMEOUT_MS} ms`, { cause }) : cause;
  } finally {
    clearTimeout(deadline);
    signal.removeEventListener("abort", end);
    end();
  }
}
