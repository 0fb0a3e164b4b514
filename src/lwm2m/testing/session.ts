import { setTimeout as sleep } from "node:timers/promises";
import type { ResponseCode } from "../../coap/index.js";
import { ClientError, OperationError } from "../errors.js";
import { type Codec, ContentFormat, type Entry, loadCodec } from "../formats/index.js";
import { tlvCodec } from "../formats/tlv.js";
import { formatPath, type Path } from "../model/path.js";
import type { WireFields } from "./messages.js";
import { type Definitions, NO_LIMITS, resourceAt, toEntries } from "./values.js";
import type { VirtualClock } from "./virtual-clock.js";
import type { WireOutcome } from "./wire-peer.js";
import type { WireServer } from "./wire-server.js";

/** Real time, since a handler may use a real disk while the virtual clock stands still. */
const TIMEOUT_MS = 10_000;

/** Fake timers replace `Date` and `performance`, but not this. */
const realMs = (): number => process.uptime() * 1000;

export function notStarted(): ClientError {
  return new ClientError("USAGE", "await server.start(client) comes first");
}

/** Waits, without moving the clock, until the condition holds, and on while `progress` rises. */
export async function waitUntil(
  clock: VirtualClock,
  condition: () => boolean | Promise<boolean>,
  failure: string,
  progress = (): number => 0,
): Promise<void> {
  let [reached, sinceMs] = [progress(), realMs()];
  await clock.advance();
  while (!(await condition())) {
    if (progress() !== reached) [reached, sinceMs] = [progress(), realMs()];
    if (realMs() - sinceMs > TIMEOUT_MS) throw new ClientError("HANDLER", failure);
    await sleep(1);
    await clock.advance();
  }
}

/** One server's requests to one client, in entries, with a refusal as an error. */
export class TestSession {
  /** The client's latest fault, which a 5.00 does not tell a server. */
  fault: Error | undefined;
  isAsleep = false;
  readonly #codecs = new Map<number | undefined, Codec | undefined>();

  constructor(
    readonly wire: WireServer,
    private readonly clock: VirtualClock,
    private readonly definitions: Definitions,
  ) {}

  /** Beforehand, since loading takes real time, which the virtual clock would run past. */
  async loadCodecs(): Promise<void> {
    for (const format of Object.values(ContentFormat)) {
      this.#codecs.set(format, await loadCodec(format));
    }
  }

  request(method: string, path: Path, fields: WireFields = {}, query = ""): Promise<WireOutcome> {
    const target = formatPath(path) + query;
    return this.perform(target, () => this.wire.request(method, target, fields));
  }

  async perform<T extends WireOutcome>(target: string, begin: () => Promise<T>): Promise<T> {
    const obstacle = this.#obstacle();
    if (obstacle) throw new ClientError("NETWORK", `${target}: ${obstacle}`);
    this.fault = undefined;
    let isOver = false;
    const asked = begin().finally(() => (isOver = true));
    const unanswered = `${target}: no answer. A handler never returns, or waits for advanceSeconds`;
    await waitUntil(
      this.clock,
      () => isOver,
      unanswered,
      () => this.wire.numbersUsed,
    );
    const outcome = await asked;
    const { code, text } = outcome;
    if (code.startsWith("2.")) return outcome;
    if (code === "timeout") throw new ClientError("NETWORK", unanswered);
    throw this.#refusal(code as ResponseCode, target, text);
  }

  #obstacle(): string | undefined {
    if (this.wire.offline) return "the link is down";
    if (this.isAsleep) return "the client sleeps until its next Update, or client.update()";
    return this.wire.connected ? undefined : "the client is not connected";
  }

  #refusal(code: ResponseCode, target: string, text: string | undefined): OperationError {
    const cause = code === "5.00" ? this.fault : undefined;
    const reason = cause?.message ?? text;
    return new OperationError(
      code,
      `${code} to ${target}${reason ? `: ${reason}` : ""}`,
      cause && { cause },
    );
  }

  /** A single opaque value goes as it is, so that a streamed resource gets a stream. */
  body(path: Path, content: unknown, target = path): WireFields {
    const entries = toEntries(this.definitions, path, content);
    if (content instanceof Uint8Array)
      return { contentFormat: ContentFormat.opaque, payload: content };
    return { contentFormat: ContentFormat.tlv, payload: tlvCodec.encode(target, entries) };
  }

  entriesOf({ contentFormat, payload = Buffer.of() }: WireOutcome, target: Path): Entry[] {
    const codec = this.#codecs.get(contentFormat);
    if (this.#codecs.size === 0) throw notStarted();
    if (!codec) throw new ClientError("USAGE", `content format ${contentFormat} cannot be read`);
    return codec.decode(payload, {
      target,
      limits: NO_LIMITS,
      resourceAt: (objectId, id) => resourceAt(this.definitions, [objectId, 0, id]),
    });
  }
}
