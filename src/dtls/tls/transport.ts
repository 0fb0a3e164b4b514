import { Duplex } from "node:stream";
import { finished } from "node:stream/promises";
import { connect, type TLSSocket } from "node:tls";
import { ignore, messageOf, within, type Cancel } from "../../base/index.js";
import type { Link, Transport, TransportListener } from "../../coap/index.js";
import { fingerprint, wipeSecret } from "../keys/credentials.js";
import { describeAlert, explainAlert, explainSilence, type Stage } from "../diagnosis.js";
import { sharedEngine } from "../engine.js";
import { DtlsError } from "../errors.js";
import { offerOf, type Offer } from "../keys/offer.js";
import { Session } from "../session.js";
import type { Credentials, DtlsSettings } from "../settings.js";
import { presentedChain, tlsOptions } from "./options.js";

const FINGERPRINT_BYTES = 32;

/** One call of `connect`, and then the link that it made. */
interface TlsAttempt {
  readonly listener: TransportListener;
  readonly resolve: (link: Link) => void;
  readonly reject: (cause: unknown) => void;
  stage: Stage;
  /** In TLS 1.3 a server refuses our certificate after the handshake, in place of its first word. */
  hasHeard: boolean;
  socket?: TLSSocket;
  credentials?: Credentials;
  /** Holds what the server's certificate is judged by. */
  judge?: Session;
  cancelTimer?: Cancel;
}

/**
 * TLS from node:tls, over a stream transport. Mbed TLS judges the certificates, so that their
 * usages, the clock and the messages are those of DTLS.
 */
export class TlsTransport implements Transport {
  #attempt: TlsAttempt | undefined;
  /** The fingerprint of the credentials, then the session or ticket as node:tls gives it. */
  #resumable: Buffer | undefined;
  /** Resolves once the last link has no more use for the inner transport. */
  #closing: Promise<void> | undefined;

  constructor(
    private readonly inner: Transport,
    private readonly settings: DtlsSettings,
    private readonly timeoutMs: number,
  ) {}

  connect(listener: TransportListener): Promise<Link> {
    this.#hangUp();
    return new Promise((resolve, reject) => {
      const attempt: TlsAttempt = {
        listener,
        resolve,
        reject,
        stage: "unanswered",
        hasHeard: false,
      };
      this.#attempt = attempt;
      this.#handshake(attempt).catch((error: Error) => this.#fail(attempt, error));
    });
  }

  send(bytes: Uint8Array): void {
    if (this.#attempt?.stage === "established") this.#attempt.socket?.write(bytes);
  }

  /** Also forgets the session, so the next `connect` makes a full handshake. */
  close(): void {
    this.#hangUp();
    this.#keepSession(undefined);
  }

  /** A copy of the session, which is a secret, for `restoreSession` after a `close`. */
  saveSession(): Uint8Array | undefined {
    return this.#resumable && Uint8Array.from(this.#resumable);
  }

  /** For the next `connect`. Another server's or key's session means a full handshake. */
  restoreSession(saved: Uint8Array): void {
    this.#keepSession(Buffer.from(Uint8Array.from(saved).buffer));
  }

  #keepSession(resumable: Buffer | undefined): void {
    this.#resumable?.fill(0);
    this.#resumable = resumable;
  }

  #hangUp(): void {
    const attempt = this.#attempt;
    if (!attempt) return;
    if (attempt.stage === "established" && attempt.socket) {
      this.#attempt = undefined;
      this.#closing = this.#closeInOrder(attempt.socket);
      return;
    }
    this.#release(attempt);
    attempt.reject(new DtlsError("interrupted", "the TLS handshake was cut short from our side"));
  }

  /** node:tls takes a few turns to pass on what was written, and close_notify after it. */
  async #closeInOrder(socket: TLSSocket): Promise<void> {
    const sent = finished(socket.end(), { readable: false });
    await within(this.settings.clock, this.timeoutMs, "close_notify", sent).catch(ignore);
    socket.destroy();
    this.inner.close();
  }

  async #handshake(attempt: TlsAttempt): Promise<void> {
    const { inner, settings } = this;
    const isCurrent = (): boolean => this.#attempt === attempt;
    await this.#closing;
    const credentials = (attempt.credentials = await settings.credentials());
    if (!isCurrent()) return wipeSecret(credentials);
    const offer = offerOf(settings, credentials, "TLS");
    if (credentials.mode === "x509")
      attempt.judge = Session.open(sharedEngine(), settings, credentials, undefined, offer);
    const options = tlsOptions(settings, credentials, offer);
    const owner = fingerprint(credentials, settings.serverName);

    const fail = (cause: Error): void => this.#fail(attempt, explain(attempt, offer, cause));
    const wire = new Duplex({
      read() {},
      write(bytes: Buffer, _, done) {
        if (attempt.stage === "negotiating") attempt.stage = "finished-sent";
        if (!attempt.socket?.destroyed) inner.send(bytes);
        done();
      },
    });
    await inner.connect({
      receive(bytes) {
        if (attempt.stage === "unanswered") attempt.stage = "negotiating";
        wire.push(bytes);
      },
      congested(isCongested) {
        if (isCurrent()) attempt.listener.congested?.(isCongested);
      },
      // A turn later, since an alert that came just before says more.
      lost: (cause) => setImmediate(fail, cause),
    });
    if (!isCurrent()) return;
    attempt.cancelTimer = settings.clock.after(this.timeoutMs, () =>
      this.#fail(attempt, explainSilence(attempt.stage, offer)),
    );
    const isOurs = this.#resumable?.subarray(0, FINGERPRINT_BYTES).equals(owner);
    const session = isOurs ? this.#resumable?.subarray(FINGERPRINT_BYTES) : undefined;
    const socket = (attempt.socket = connect({ ...options, session, socket: wire }));
    // Only of a server that has passed our checks. In TLS 1.3 it comes after the handshake.
    socket.on("session", (state) => {
      if (isCurrent() && attempt.stage === "established")
        this.#keepSession(Buffer.concat([owner, state]));
    });
    socket.on("error", fail);
    socket.on("end", () => fail(new Error("the server closed the TLS session")));
    socket.once("secureConnect", () => {
      try {
        if (isCurrent()) this.#established(attempt, socket);
      } catch (error) {
        this.#fail(attempt, error as Error);
      }
    });
  }

  /**
   * RFC 8323 section 8.2 would have us leave a server that agrees on no ALPN off port 5684, but
   * Leshan never does. The CSM shows just as well whether it speaks CoAP.
   */
  #established(attempt: TlsAttempt, socket: TLSSocket): void {
    // A resumed session shows no certificate: it was judged when the session was made.
    const resumed = socket.isSessionReused();
    if (!resumed) {
      this.#keepSession(undefined);
      attempt.judge?.judge(presentedChain(socket));
    }
    forgetKeys(attempt);
    attempt.stage = "established";
    socket.disableRenegotiation();
    socket.on("data", (bytes: Buffer) => {
      attempt.hasHeard = true;
      if (this.#attempt === attempt) attempt.listener.receive(bytes);
    });
    attempt.resolve({
      resumed,
      connectionId: false,
      cipherSuite: socket.getCipher().standardName,
    });
  }

  #fail(attempt: TlsAttempt, cause: Error): void {
    if (this.#attempt !== attempt) return;
    this.#release(attempt);
    // The session may be what the server minds, and an alert ends the right to resume it.
    const isRefused =
      attempt.socket !== undefined && attempt.stage !== "unanswered" && !attempt.hasHeard;
    if (isRefused || (cause instanceof DtlsError && cause.alert !== undefined))
      this.#keepSession(undefined);
    if (attempt.stage === "established") attempt.listener.lost(cause);
    else attempt.reject(cause);
  }

  #release(attempt: TlsAttempt): void {
    this.#attempt = undefined;
    forgetKeys(attempt);
    attempt.socket?.destroy();
    this.inner.close();
  }
}

function forgetKeys(attempt: TlsAttempt): void {
  attempt.cancelTimer?.();
  attempt.judge?.close();
  if (attempt.credentials) wipeSecret(attempt.credentials);
}

function explain({ stage, hasHeard }: TlsAttempt, offer: Offer, cause: Error): Error {
  const { reason = messageOf(cause) } = cause as { reason?: string };
  const hasShownKeys = stage === "finished-sent" || stage === "established";
  // OpenSSL gives an alert's number only in its text.
  const alert = Number(/SSL alert number (\d+)/.exec(cause.message)?.[1]);
  if (Number.isInteger(alert)) {
    const error = hasHeard
      ? new DtlsError(
          "closed-by-peer",
          `the server ended the TLS session (${describeAlert(alert)})`,
        )
      : explainAlert(alert, hasShownKeys ? "finished-sent" : "unanswered", offer);
    return Object.assign(error, { alert });
  }
  if (hasHeard) return new DtlsError("closed-by-peer", reason, { cause });
  if (hasShownKeys) return explainSilence("finished-sent", offer);
  const advice = "check that the port is the server's TLS port";
  const message = `the TLS handshake failed (${reason.split(": ")[0]}): ${advice}`;
  return new DtlsError("handshake-failed", message, { cause });
}
