import type { Duplex } from "node:stream";
import type { Timers } from "../../base/index.js";
import { timeoutMsOf, type SourceContext } from "../context.js";
import { Failure } from "../failure.js";
import { linkFailure, openStream } from "../listening/links.js";
import { polledSource } from "../polled-source.js";
import type { VantageSettings } from "../settings.js";
import { GUST_AND_DIRECTION, type Reading, type WindSource } from "../source.js";
import { PACKET_BYTES, packetIn, readingIn } from "./packet.js";

const WAKE_TRIES = 3;
const WAKE_MS = 1200;
/** The console sends a packet every 2.5 s. */
const PACKET_MS = 4000;
const MAX_ANSWER_BYTES = 4096;
/** The second is for firmware from before 2009, whose packets have no gust. */
const COMMANDS = ["LPS 2 1\n", "LOOP 1\n"];

/** Commands and their answers on one open link. */
class ConsoleSession {
  answer = Buffer.alloc(0);
  #end: Error | undefined;
  #check: (() => void) | undefined;

  constructor(
    private readonly stream: Duplex,
    private readonly clock: Timers,
    address: string,
  ) {
    const end = (error: Error): void => {
      this.#end ??= error;
      this.#check?.();
    };
    stream.on("error", end);
    stream.on("close", () =>
      end(new Failure("noConnection", `${address} has closed the connection`)),
    );
    stream.on("data", (chunk: Buffer) => {
      this.answer = Buffer.concat([this.answer, chunk]);
      if (this.answer.length <= MAX_ANSWER_BYTES) return this.#check?.();
      end(new Failure("error", `${address} talks on and on, as no Vantage console does`));
      stream.destroy();
    });
  }

  /** Tells whether the answer came to be complete in time. Rejects if the link ends first. */
  ask(command: string, waitMs: number, isComplete: (answer: Buffer) => boolean): Promise<boolean> {
    this.answer = Buffer.alloc(0);
    return new Promise((resolve, reject) => {
      const cancel = this.clock.after(waitMs, () => resolve(false));
      this.#check = () => {
        if (isComplete(this.answer)) resolve(true);
        else if (this.#end) reject(this.#end);
        else return;
        cancel();
      };
      if (this.#end) this.#check();
      else this.stream.write(command);
    });
  }
}

/** An unknown command gets "!", a NAK, or a line end and nothing more. */
const isRefusal = (answer: Buffer): boolean => {
  const text = answer.toString("latin1").trim();
  return text === "!" || text === "\x15";
};

async function packetFrom(session: ConsoleSession, timeoutFactor: number): Promise<Buffer> {
  for (const command of COMMANDS) {
    let isAwake = false;
    for (let tries = 0; tries < WAKE_TRIES && !isAwake; tries++) {
      isAwake = await session.ask("\n", WAKE_MS * timeoutFactor, (answer) =>
        answer.includes("\n\r"),
      );
    }
    if (!isAwake) {
      throw new Failure("noConnection", "the console does not wake: check its cable and baud rate");
    }
    await session.ask(command, PACKET_MS * timeoutFactor, (answer) => {
      return isRefusal(answer) || packetIn(answer) !== undefined;
    });
    const packet = packetIn(session.answer);
    if (packet) return packet;
    if (session.answer.length >= PACKET_BYTES) {
      throw new Failure("error", "the console's packet fails its CRC");
    }
  }
  throw new Failure("noConnection", "the console sends no packet");
}

/**
 * A Davis Vantage Pro2 or Vue console. The link is open only for each poll, since an IP logger
 * serves one program at a time and needs the pauses for its own uploads.
 */
export function vantageSource(settings: VantageSettings, context: SourceContext): WindSource {
  const { address, baudRate = 19_200 } = settings;
  const link = { address, baudRate, timeoutMs: timeoutMsOf(context) };

  async function read(_tuning: unknown, signal: AbortSignal): Promise<Reading> {
    let stream: Duplex | undefined;
    try {
      stream = await openStream(link, "readWrite", signal);
      const session = new ConsoleSession(stream, context.clock, address);
      return readingIn(await packetFrom(session, context.timeoutFactor ?? 1));
    } catch (error) {
      throw linkFailure(address, error);
    } finally {
      stream?.destroy();
    }
  }

  const about = { label: "Davis Vantage", nature: "measured" } as const;
  return polledSource(
    { ...about, promises: GUST_AND_DIRECTION, minIntervalMs: 1000, read },
    context,
  );
}
