import type { WireMessage } from "../support/coap-messages.js";
import type { ScriptedServer } from "../support/scripted-server.js";
import { overTcp } from "../support/tcp-bridge.js";
import type { Dice } from "./form.js";

const FAIR = { loss: 0.02, duplication: 0.02, delayed: 0.05, mostDelayMs: 3000 };
const FOUL = { loss: 0.35, duplication: 0.3, delayed: 0.5, mostDelayMs: 30_000 };

/** TCP repeats what is lost, but on a foul link a connection now and then gives up. */
const FOUL_TCP_RESETS = 0.1;

/** Counts the times that one side's message IDs run past 65535, and the longest run of them. */
class MessageIds {
  wraps = 0;
  longestRun = 0;
  #run = 0;
  #newest: number | undefined;

  see(id: number) {
    const ahead = (id - (this.#newest ?? id - 1)) & 0xffff;
    // A retransmission.
    if (ahead === 0 || ahead >= 0x8000) return;
    if (id < this.#newest) this.wraps++;
    this.#newest = id;
    this.longestRun = Math.max(this.longestRun, ++this.#run);
  }

  /** A new process takes its first ID at random, which is no wrap. */
  startOver() {
    [this.#newest, this.#run] = [undefined, 0];
  }
}

/** A cellular link behind a NAT, between the agent and a scripted server. */
export class BadLink {
  foul = false;
  /** The carrier drops UDP, which leaves the server's second address. */
  blocksUdp = false;
  /** The NAT has given the unit a new address, which the server learns from a Register or Update. */
  rebound = false;
  /** Gets each notification as it leaves the unit by UDP. */
  onNotification: (message: WireMessage) => void = () => undefined;
  readonly agentIds = new MessageIds();
  readonly serverIds = new MessageIds();
  readonly counts = { datagrams: 0, lost: 0, duplicated: 0, delayed: 0, tcpMessages: 0 };
  /** The connection, while the unit is on TCP. */
  #tcp: ReturnType<typeof overTcp> | undefined;

  constructor(
    private readonly server: ScriptedServer,
    private readonly dice: Dice,
  ) {
    server.fate = (message, direction) => this.#fate(message, direction);
    // As Leshan does, which knows a plain client by its address.
    server.refuse(({ kind }) => this.rebound && kind === "send", "4.04", Infinity);
  }

  /** The server's requests do not reach the unit, though it may still be registered. */
  get isCutOff() {
    return this.rebound || (this.#tcp ? this.#tcp.silent : this.blocksUdp);
  }

  readonly tcpTransport = () => {
    const bridge = overTcp(this.server.transport());
    const { connect, close } = bridge;
    return Object.assign(bridge, {
      connect: async (listener) => {
        if (this.server.offline) throw new Error("connect ETIMEDOUT");
        [this.#tcp, bridge.silent] = [bridge, false];
        return connect(listener);
      },
      close: () => {
        if (this.#tcp === bridge) this.#tcp = undefined;
        close();
      },
    });
  };

  /** As when the NAT or the server's machine forgets a connection: the unit is told nothing. */
  silenceTcp() {
    if (this.#tcp) this.#tcp.silent = true;
  }

  closeTcp() {
    this.#tcp?.hangUp();
  }

  #fate(message: WireMessage, direction: "in" | "out") {
    const { type, id, kind } = message;
    const { dice, counts } = this;
    if (this.#tcp) {
      counts.tcpMessages++;
      if (!this.foul || !dice.chance(FOUL_TCP_RESETS)) return [0];
      queueMicrotask(() => this.closeTcp());
      return [];
    }
    if (direction === "in" && kind === "notification") this.onNotification(message);
    if (this.blocksUdp) return [];
    const begins = type === "CON" || type === "NON";
    if (begins) (direction === "in" ? this.agentIds : this.serverIds).see(id);
    if (this.rebound && (direction === "out" ? begins : kind === "notification")) return [];

    const { loss, duplication, delayed, mostDelayMs } = this.foul ? FOUL : FAIR;
    counts.datagrams++;
    if (dice.chance(loss)) return (counts.lost++, []);
    const delay = () => (dice.chance(delayed) ? (counts.delayed++, dice.below(mostDelayMs)) : 0);
    if (!dice.chance(duplication)) return [delay()];
    counts.duplicated++;
    return [delay(), delay()];
  }
}
