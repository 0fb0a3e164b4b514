/** The time source, in the shape that every layer shares. */
export interface Clock {
  /** Milliseconds that never jump. */
  monotonicMs(): number;
  /** Milliseconds since 1970. May jump either way. */
  wallMs(): number;
  /** Calls back once. The function returned cancels that. */
  after(delayMs: number, callback: () => void): () => void;
}

/** Environment variables, as in `process.env`. */
export type Environment = Readonly<Record<string, string | undefined>>;
