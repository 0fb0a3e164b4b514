/** One `0xRRGGBB` for each LED, already dimmed. A driver may keep it, and must not change it. */
export type Frame = Readonly<Uint32Array>;

/**
 * Puts frames on LEDs. Each method may return a promise, and a strip never overlaps two calls.
 * A method fails by throwing an error that says what to do about it. After a failed `write` the
 * strip calls `close`, and later `open` again; a failed `open` cleans up after itself.
 */
export interface Driver {
  open(pixels: number): void | Promise<void>;
  write(frame: Frame): void | Promise<void>;
  close(): void | Promise<void>;
  /** An unchanged frame is written again this often, for LEDs that forget it without power. */
  readonly repaintMs?: number;
  /** Why frames may not arrive although writes succeed. It is reported, and writing goes on. */
  readonly trouble?: Error | undefined;
  /**
   * Why frames that arrive show only in part. It is reported like `trouble`, but the strip still
   * `works`: a firmware trial would roll back the version that merely notices it.
   * @internal
   */
  readonly warning?: Error | undefined;
}

export function sameFrame(a: Frame, b: Frame | undefined): boolean {
  return a === b || (a.length === b?.length && a.every((colour, led) => colour === b[led]));
}
