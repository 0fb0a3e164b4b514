// What a key means beyond the form of its value. Rights, masking, trials and the questions of
// `setup` all follow from these marks, and nothing is inferred from a key's name.
import type * as v from "valibot";

/**
 * How a new value takes effect.
 * - `live`: at once.
 * - `trial`: at once, but a server's patch is undone unless the unit goes on working.
 * - `restart`: the part that uses it is made anew. A patch is on trial, and an edited file restarts
 *   the agent.
 */
export type Applies = "live" | "trial" | "restart";

export interface Marks {
  /** It is never shown, and is stored apart from the other settings. */
  readonly secret?: boolean;
  /** It names a file that holds the secret of this key beside it. */
  readonly secretOf?: string;
  /** The secrets beside it belong to this host. As a URL, it may hold secrets itself. */
  readonly address?: boolean;
  /** It names a file, by a path that is relative to the configuration. */
  readonly file?: boolean;
  /** It may name a device. A server may name only a serial port. */
  readonly device?: boolean;
  /** No server may set it. The keys within take this over, unless they say otherwise. */
  readonly fileOnly?: boolean;
  /** By default `live`. The keys within take this over, unless they say otherwise. */
  readonly applies?: Applies;
  /** Every source or driver has it, but each means something else by it. */
  readonly perChoice?: boolean;
  /** Its value makes sense only beside the present value of this key of its block. */
  readonly dependsOn?: string;
  /** Its default follows other keys, so a Read shows what has been worked out. */
  readonly derived?: boolean;
  /** Its text counts to the last space. */
  readonly verbatim?: boolean;
  /** It is hex digits. Without quotes, such as 12e4, they have been read as another number. */
  readonly hex?: boolean;
  /** A fault may quote it, which for other text might give away a secret. */
  readonly quotable?: boolean;
  /** How `setup` asks for it. */
  readonly question?: string;
  /** What `setup` proposes, where the key has no default. */
  readonly proposal?: string;
}

interface Markable {
  readonly marks?: Marks;
  readonly wrapped?: Markable;
  readonly item?: Markable;
}

const NONE: Marks = {};

export function marked<S extends v.GenericSchema>(schema: S, marks: Marks): S {
  return { ...schema, marks: { ...(schema as Markable).marks, ...marks } };
}

/** Those of a key, also where they were put on what it makes optional, or on its list's items. */
export function marksOf(schema: object | undefined): Marks {
  const { marks, wrapped, item } = (schema ?? NONE) as Markable;
  const inner = wrapped ?? item;
  if (!inner) return marks ?? NONE;
  return marks ? { ...marksOf(inner), ...marks } : marksOf(inner);
}
