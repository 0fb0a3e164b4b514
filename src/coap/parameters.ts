/** RFC 7252 section 4.8, and the block size of RFC 7959. */
export interface TransmissionParameters {
  readonly ackTimeoutMs: number;
  readonly ackRandomFactor: number;
  readonly maxRetransmit: number;
  readonly nstart: number;
  /** The largest payload sent in one message. */
  readonly blockSize: 16 | 32 | 64 | 128 | 256 | 512 | 1024;
}

export const DEFAULT_PARAMETERS: TransmissionParameters = {
  ackTimeoutMs: 2000,
  ackRandomFactor: 1.5,
  maxRetransmit: 4,
  nstart: 1,
  blockSize: 1024,
};

const MAX_LATENCY_MS = 100_000;

/** MAX_TRANSMIT_WAIT: 93 s by default. */
export function maxTransmitWaitMs(parameters: TransmissionParameters): number {
  const { ackTimeoutMs, maxRetransmit, ackRandomFactor } = parameters;
  return ackTimeoutMs * (2 ** (maxRetransmit + 1) - 1) * ackRandomFactor;
}

/** EXCHANGE_LIFETIME: 247 s by default. */
export function exchangeLifetimeMs(parameters: TransmissionParameters): number {
  const { ackTimeoutMs, maxRetransmit, ackRandomFactor } = parameters;
  const maxTransmitSpanMs = ackTimeoutMs * (2 ** maxRetransmit - 1) * ackRandomFactor;
  return maxTransmitSpanMs + 2 * MAX_LATENCY_MS + ackTimeoutMs;
}

/** When a handler that has not returned is answered for: long after any peer has given up. */
export function handlerTimeoutMs(parameters: TransmissionParameters): number {
  return 3 * exchangeLifetimeMs(parameters);
}
