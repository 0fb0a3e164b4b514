import { backOffMs, type Binding } from "../../base/index.js";
import { holdOffMsIn } from "../../coap/index.js";
import type { ServerRow } from "../accounts/tables.js";
import { ServerBusy, type ClientError } from "../errors.js";
import type { Settings } from "../settings.js";
import type { Registration } from "./registration.js";
import { planRetry } from "./retry.js";

/** A plain link cannot be resumed, so it is kept through this many lost Updates. */
const PLAIN_LINK_ATTEMPTS = 4;
/** A new link resolves the name anew, which may by now lead to a server that accepts us. */
const REFUSALS_PER_LINK = 4;
/** A link that the server drops sooner than this does not clear the back-off. */
const STABLE_LINK_MS = 60_000;

/** What to give up after a failure, and how long to wait before the next attempt. */
interface Remedy {
  readonly delayMs: number;
  readonly dropsLink?: boolean;
  readonly dropsRegistration?: boolean;
  /** Another address of the server, if it has one, should have its turn. */
  readonly isSilent?: boolean;
  /** Registration now counts as failed, which may call for a bootstrap. */
  readonly exhausted?: boolean;
}

/** Counts one session's failures, and chooses the remedy for each. */
export class Recovery {
  #updateFailures = 0;
  /** Counted apart, since the retry resources are about Register alone. */
  #registerFailures = 0;
  #quickLosses = 0;
  #connectedMs = 0;

  constructor(
    private readonly settings: Settings,
    private readonly binding: () => Binding,
  ) {}

  connected(): void {
    this.#connectedMs = this.settings.clock.monotonicMs();
  }

  succeeded(): void {
    this.#updateFailures = this.#registerFailures = 0;
  }

  /** The link ended by itself while nothing was under way. */
  afterLoss(error: ClientError): Remedy {
    const stable = this.settings.clock.monotonicMs() - this.#connectedMs >= STABLE_LINK_MS;
    this.#quickLosses = stable ? 1 : this.#quickLosses + 1;
    return this.#asAsked(error, { delayMs: backOffMs(this.settings, this.#quickLosses) });
  }

  /** Connecting, a Register or an Update failed. */
  afterFailure(error: ClientError, server: ServerRow, registration?: Registration): Remedy {
    const remedy = registration
      ? this.#afterUpdate(error, registration)
      : this.#afterRegister(error, server);
    return this.#asAsked(error, remedy);
  }

  /** The server may have asked for a longer wait, by Max-Age or by a Release's Hold-Off. */
  #asAsked(error: ClientError, remedy: Remedy): Remedy {
    const { maxRetryMs, longestSilenceMs } = this.settings;
    const askedMs =
      error instanceof ServerBusy
        ? Math.min(error.maxAgeSeconds * 1000, maxRetryMs)
        : Math.min(holdOffMsIn(error), longestSilenceMs);
    return { ...remedy, delayMs: Math.max(remedy.delayMs, askedMs) };
  }

  #afterRegister(error: ClientError, server: ServerRow): Remedy {
    const failures = ++this.#registerFailures;
    return {
      ...planRetry(this.settings, server, failures),
      dropsLink: error.code !== "REFUSED" || failures % REFUSALS_PER_LINK === 0,
      isSilent: error.code === "NETWORK",
    };
  }

  #afterUpdate(error: ClientError, registration: Registration): Remedy {
    const { settings } = this;
    const failures = ++this.#updateFailures;
    if (error.code !== "REFUSED") {
      const expired = settings.clock.monotonicMs() >= registration.expiresMs;
      const { secure, protocol } = this.binding();
      const isHopeless = expired || failures >= PLAIN_LINK_ATTEMPTS;
      return {
        delayMs: failures === 1 ? 0 : backOffMs(settings, failures),
        dropsLink: secure || protocol === "tcp" || isHopeless,
        isSilent: isHopeless,
      };
    }
    if (error.responseCode === "5.03") return { delayMs: backOffMs(settings, failures) };
    return { delayMs: 0, dropsRegistration: true };
  }
}
