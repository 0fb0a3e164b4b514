import type { Link } from "../coap/index.js";
import { addPresented, loadCredentials } from "./keys/credentials.js";
import {
  describeAlert,
  explainAlert,
  explainCertificate,
  explainResult,
  explainSilence,
  stages,
  type RejectedCertificate,
  type Stage,
} from "./diagnosis.js";
import type { Caller, Engine, Native, Pointer } from "./engine.js";
import { DtlsError } from "./errors.js";
import { offerOf, sniOf, type Offer } from "./keys/offer.js";
import type { Credentials, HandshakeSettings } from "./settings.js";
import { suiteName } from "./keys/suites.js";

const maxDatagramBytes = 65535;
const fatalAlert = -0x7780;
const closeNotify = -0x7880;
/** What Mbed TLS reports before it has looked at a certificate. */
const notVerified = -1;

/** What one step of a session produced. */
export interface Output {
  /** For the peer. */
  readonly datagrams: Uint8Array[];
  /** From the peer, authenticated. */
  readonly plaintexts: Uint8Array[];
  /** The session is over, after the two above have been passed on. */
  failure?: DtlsError;
}

/** One DTLS connection in the module. It does no I/O and has no timer: bytes in, bytes out. */
export class Session implements Caller {
  readonly #engine: Engine;
  readonly #settings: HandshakeSettings;
  readonly #offer: Offer;
  readonly #rejected: RejectedCertificate[] = [];
  #pointer: Pointer = 0;
  #output: Output = { datagrams: [], plaintexts: [] };
  #stage: Stage = "unanswered";
  #flight = 0;
  #closedInOrder = false;

  private constructor(engine: Engine, settings: HandshakeSettings, offer: Offer) {
    this.#engine = engine;
    this.#settings = settings;
    this.#offer = offer;
  }

  /** `saved` is an earlier session's `save()`, which the server is then asked to resume. */
  static open(
    engine: Engine,
    settings: HandshakeSettings,
    credentials: Credentials,
    saved?: Uint8Array,
    offer = offerOf(settings, credentials, "DTLS"),
  ): Session {
    const { serverName, suites } = offer;
    const sni = Buffer.from(sniOf(serverName));
    const isClockSet = settings.isClockSet?.() ?? true;
    const opened = new Session(engine, settings, offer);
    const outOfMemory = (): DtlsError =>
      new DtlsError("internal", "the DTLS module is out of memory");
    try {
      engine.run(opened, (native) => {
        const session = (opened.#pointer = native.create(...suites));
        if (session === 0) throw outOfMemory();
        loadCredentials({ engine, native, session }, credentials, serverName, isClockSet);
        const connectionId = Number(settings.connectionId);
        if (engine.lend(sni, (at) => native.prepare(session, at, connectionId)))
          throw outOfMemory();
        // If this fails, the handshake is simply a full one.
        if (saved) engine.lend(saved, (at, length) => native.load_session(session, at, length));
      });
    } catch (error) {
      opened.close();
      throw error;
    }
    return opened;
  }

  get stage(): Stage {
    return this.#stage;
  }

  /** Changes with each new flight of ours. */
  get flight(): number {
    return this.#flight;
  }

  /** The peer sent close_notify, which unlike a fatal alert leaves the session resumable. */
  get closedInOrder(): boolean {
    return this.#closedInOrder;
  }

  start(): Output {
    return this.#step((native) => native.advance(this.#pointer, 0));
  }

  retransmit(): Output {
    return this.#step((native) => native.retransmit(this.#pointer));
  }

  receive(datagram: Uint8Array): Output {
    return this.#step((native) => {
      if (datagram.length > maxDatagramBytes) return 0;
      this.#engine.fillScratch(datagram);
      return native.advance(this.#pointer, datagram.length);
    });
  }

  /** Plaintext too long for a record is lost, as a datagram too long for a network would be. */
  seal(plaintext: Uint8Array): Output {
    return this.#step((native) => {
      if (plaintext.length > maxDatagramBytes) return 0;
      this.#engine.fillScratch(plaintext);
      native.seal(this.#pointer, plaintext.length);
      return 0;
    });
  }

  notifyClose(): Output {
    return this.#step((native) => {
      native.notify_close(this.#pointer);
      return 0;
    });
  }

  /** What the finished handshake agreed. */
  link(): Link {
    return this.#engine.run(this, (native) => ({
      resumed: native.resumed(this.#pointer) !== 0,
      connectionId: native.has_connection_id(this.#pointer) !== 0,
      cipherSuite: suiteName(native.suite(this.#pointer)),
    }));
  }

  /** What resuming needs, the master secret included. Nothing if the server will not resume. */
  save(): Uint8Array | undefined {
    const length = this.#engine.run(this, (native) => native.save_session(this.#pointer));
    return length > 0 ? this.#engine.takeScratch(length) : undefined;
  }

  /** For a handshake made elsewhere: throws what this one would, had the server shown `chain`. */
  judge(chain: readonly Uint8Array[]): void {
    const engine = this.#engine;
    const session = this.#pointer;
    engine.run(this, (native) => {
      addPresented({ engine, native, session }, chain);
      const faults = native.judge_presented(session);
      if (faults !== 0)
        throw explainCertificate(faults, this.#rejected, this.#offer, this.wallMs());
    });
  }

  explainSilence(): DtlsError {
    return explainSilence(this.#stage, this.#offer);
  }

  /** Wipes and frees everything. Nothing else may be called afterwards. */
  close(): void {
    const pointer = this.#pointer;
    this.#pointer = 0;
    try {
      if (pointer !== 0) this.#engine.run(this, (native) => native.destroy(pointer));
    } catch {
      // A broken engine has wiped itself.
    }
  }

  wallMs(): number {
    return this.#settings.clock.wallMs();
  }

  transmit(datagram: Uint8Array): void {
    this.#output.datagrams.push(datagram);
  }

  deliver(plaintext: Uint8Array): void {
    this.#output.plaintexts.push(plaintext);
  }

  reject(der: Uint8Array, faults: number): void {
    this.#rejected.push({ der, faults });
  }

  #step(work: (native: Native) => number): Output {
    const output = this.#output;
    try {
      this.#engine.run(this, (native) => {
        const result = work(native);
        if (this.#stage !== "established") {
          this.#stage = stages[native.stage(this.#pointer)] ?? this.#stage;
          this.#flight = native.flight(this.#pointer);
        }
        if (result !== 0) output.failure = this.#explain(native, result);
      });
    } catch (error) {
      output.failure = error as DtlsError;
    }
    this.#output = { datagrams: [], plaintexts: [] };
    return output;
  }

  #explain(native: Native, result: number): DtlsError {
    if (result === closeNotify) {
      this.#closedInOrder = true;
      return this.#stage === "established"
        ? new DtlsError("closed-by-peer", "the server closed the DTLS session")
        : explainAlert(0, this.#stage, this.#offer);
    }
    if (result === fatalAlert) {
      const alert = native.alert(this.#pointer);
      const ended = `the server ended the DTLS session (${describeAlert(alert)})`;
      const error =
        this.#stage === "established"
          ? new DtlsError("closed-by-peer", ended)
          : explainAlert(alert, this.#stage, this.#offer);
      error.alert = alert;
      return error;
    }
    const faults = native.certificate_faults(this.#pointer);
    return faults !== 0 && faults !== notVerified && this.#stage === "negotiating"
      ? explainCertificate(faults, this.#rejected, this.#offer, this.wallMs())
      : explainResult(result, this.#stage, this.#offer);
  }
}
