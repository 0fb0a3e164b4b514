import type { Cancel } from "../../base/index.js";
import { certificatesOf, type CertificateInfo } from "../accounts/certificates.js";
import type { Context } from "../context.js";

/** The wall clock may be set at any time, so no timer can aim at a date. */
const LOOK_EVERY_MS = 3_600_000;
const REMIND_EVERY_MS = 86_400_000;
/** A day after the first warning, so that a certificate made for 30 days is not renewed at once. */
const RENEWAL_MS = 29 * 86_400_000;
/** Lets the servers hear of the warning before a bootstrap takes the client away from them. */
const RENEWAL_DELAY_MS = 10_000;

function describe({ role, uri, expires }: CertificateInfo, nowMs: number): string {
  const whose = role === "client" ? `this device's certificate for` : "the certificate trusted for";
  const tense = expires.getTime() < nowMs ? "expired" : "expires";
  return `${whose} ${uri} ${tense} on ${expires.toISOString().slice(0, 10)}`;
}

/** Warns daily of certificates near their end, and asks a bootstrap server for new ones. */
export class ExpiryWatch {
  #cancel: Cancel | undefined;
  #warnedMs = -Infinity;
  #renewedMs = -Infinity;

  constructor(
    private readonly context: Context,
    private readonly renew: () => void,
  ) {}

  /** What a bootstrap has just brought is the best that its server has today. */
  start(afterBootstrap: boolean): void {
    this.stop();
    this.#warnedMs = -Infinity;
    if (afterBootstrap) this.#renewedMs = this.context.settings.clock.monotonicMs();
    if (certificatesOf(this.context).length > 0) this.#look();
  }

  stop(): void {
    this.#cancel?.();
  }

  #look(): void {
    const { settings, events, accounts } = this.context;
    const { clock } = settings;
    const nowMs = clock.monotonicMs();
    const expiring = certificatesOf(this.context).filter((each) => each.expiring);
    const isDue = (lastMs: number): boolean => nowMs - lastMs >= REMIND_EVERY_MS;
    const isNear = expiring.some(({ expires }) => expires.getTime() - clock.wallMs() <= RENEWAL_MS);
    const renews = accounts.bootstrap !== undefined && isNear && isDue(this.#renewedMs);
    this.#cancel = clock.after(renews ? RENEWAL_DELAY_MS : LOOK_EVERY_MS, () => {
      if (renews) this.#renewedMs = nowMs;
      this.#look();
      if (renews) this.renew();
    });
    if (expiring.length === 0 || !isDue(this.#warnedMs)) return;
    this.#warnedMs = nowMs;
    const remedy = accounts.bootstrap ? "the bootstrap server is asked daily" : "replace it";
    for (const certificate of expiring) {
      const message = `${describe(certificate, clock.wallMs())}: ${remedy}`;
      events.emit("warning", { code: "certificate-expiring", message });
    }
  }
}
