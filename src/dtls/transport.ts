import type { Link, Transport, TransportListener } from "../coap/index.js";
import { DtlsConnection } from "./connection.js";
import { fingerprint, wipeSecret } from "./keys/credentials.js";
import { sharedEngine } from "./engine.js";
import { DtlsError } from "./errors.js";
import { Session } from "./session.js";
import type { Credentials, DtlsSettings } from "./settings.js";

/** One stall may be an outage. A second, with the server answering, may be the session's fault. */
const maxStalledResumptions = 2;

const fingerprintBytes = 32;
const maxSavedBytes = 16 * 1024;

interface Resumable {
  readonly state: Uint8Array;
  readonly credentials: Buffer;
  stalls: number;
}

/** One call of `connect`, and then the link that it made. */
interface DtlsAttempt {
  readonly listener: TransportListener;
  readonly resolve: (link: Link) => void;
  readonly reject: (cause: unknown) => void;
  connected: boolean;
  connection?: DtlsConnection;
}

/** DTLS 1.2 over another transport. */
export class DtlsTransport implements Transport {
  readonly #inner: Transport;
  readonly #settings: DtlsSettings;
  #attempt: DtlsAttempt | undefined;
  #resumable: Resumable | undefined;

  constructor(inner: Transport, settings: DtlsSettings) {
    this.#inner = inner;
    this.#settings = settings;
  }

  /**
   * Rejects with a DtlsError, or with the error of the inner transport or of `credentials`. The
   * inner transport is then closed.
   */
  connect(listener: TransportListener): Promise<Link> {
    this.#interrupt();
    return new Promise((resolve, reject) => {
      this.#attempt = { listener, resolve, reject, connected: false };
      void this.#handshake(this.#attempt);
    });
  }

  send(datagram: Uint8Array): void {
    this.#attempt?.connection?.send(datagram);
  }

  /** Also forgets the session, so the next `connect` makes a full handshake. */
  close(): void {
    this.#interrupt();
    this.#forgetSession();
    this.#inner.close();
  }

  /**
   * The session, master secret included, for `restoreSession` in another process. It holds no record
   * counter: each use makes new keys, so using it twice is safe.
   */
  saveSession(): Uint8Array | undefined {
    const resumable = this.#resumable;
    if (!resumable) return undefined;
    const saved = new Uint8Array(fingerprintBytes + resumable.state.length);
    saved.set(resumable.credentials);
    saved.set(resumable.state, fingerprintBytes);
    return saved;
  }

  /** For the next `connect`. Junk, or another server's or key's session, means a full handshake. */
  restoreSession(saved: Uint8Array): void {
    this.#forgetSession();
    if (saved.length <= fingerprintBytes || saved.length > maxSavedBytes) return;
    const credentials = Buffer.alloc(fingerprintBytes, saved);
    this.#resumable = {
      credentials,
      state: Uint8Array.from(saved.subarray(fingerprintBytes)),
      stalls: 0,
    };
  }

  async #handshake(attempt: DtlsAttempt): Promise<void> {
    let credentials: Credentials | undefined;
    let connection: DtlsConnection | undefined;
    try {
      await this.#inner.connect({
        receive: (datagram) => connection?.receive(datagram),
        lost: (cause) => {
          if (attempt.connection === connection) this.#fail(attempt, cause);
        },
      });
      if (this.#attempt !== attempt) return;
      credentials = await this.#settings.credentials();
      if (this.#attempt !== attempt) return;

      const owner = fingerprint(credentials, this.#settings.serverName);
      if (!this.#resumable?.credentials.equals(owner)) this.#forgetSession();
      const session = Session.open(
        sharedEngine(),
        this.#settings,
        credentials,
        this.#resumable?.state,
      );
      connection = attempt.connection = new DtlsConnection(session, this.#inner, this.#settings, {
        receive: (plaintext) => attempt.listener.receive(plaintext),
        established: () => this.#established(attempt, session, owner),
        ended: (cause, timedOut) => {
          if (!attempt.connected) owner.fill(0);
          this.#ended(attempt, session, cause, timedOut);
        },
      });
      connection.start();
    } catch (error) {
      this.#fail(attempt, error as Error);
    } finally {
      if (credentials) wipeSecret(credentials);
    }
  }

  #established(attempt: DtlsAttempt, session: Session, credentials: Buffer): void {
    this.#forgetSession();
    try {
      const state = session.save();
      if (state) this.#resumable = { state, credentials, stalls: 0 };
      attempt.resolve(session.link());
      attempt.connected = true;
    } catch (error) {
      this.#fail(attempt, error as Error);
    }
  }

  #ended(attempt: DtlsAttempt, session: Session, cause: Error, timedOut: boolean): void {
    const resumable = this.#resumable;
    if (attempt.connected) {
      // RFC 5246 section 7.2.2: a fatal alert also ends the right to resume.
      if (!session.closedInOrder) this.#forgetSession();
    } else if (
      resumable &&
      (session.stage === "negotiating" || session.stage === "finished-sent")
    ) {
      // The server declined to resume, so this already was the full handshake.
      this.#forgetSession();
    } else if (resumable) {
      if (timedOut && session.stage !== "unanswered") resumable.stalls += 1;
      if (!timedOut || resumable.stalls >= maxStalledResumptions) {
        this.#forgetSession();
        attempt.connection = undefined;
        void this.#handshake(attempt);
        return;
      }
    }
    this.#fail(attempt, cause);
  }

  #fail(attempt: DtlsAttempt, cause: Error): void {
    if (this.#attempt !== attempt) return;
    this.#attempt = undefined;
    attempt.connection?.close();
    this.#inner.close();
    if (attempt.connected) attempt.listener.lost(cause);
    else attempt.reject(cause);
  }

  #interrupt(): void {
    const attempt = this.#attempt;
    this.#attempt = undefined;
    attempt?.connection?.close();
    if (attempt && !attempt.connected) {
      attempt.reject(
        new DtlsError("interrupted", "the DTLS handshake was cut short from our side"),
      );
    }
  }

  #forgetSession(): void {
    this.#resumable?.state.fill(0);
    this.#resumable?.credentials.fill(0);
    this.#resumable = undefined;
  }
}
