import type { KeyObject } from "node:crypto";
import { isDeepStrictEqual } from "node:util";
import { ignore, isRecord, messageOf } from "../base/index.js";
import { describeCopies, TwinFile, writeFileAtomic } from "../host/index.js";
import type { Logger, StoredCopy } from "../host/index.js";
import { PackageError } from "./errors.js";
import { readText } from "./files.js";
import { isKeyChange, type KeyChange } from "./package/format.js";
import { decodeKey, encodeKey, keyIdOf, readPublicKeys } from "./keys.js";

const FORMAT = 1;

export interface Trust {
  readonly keys: readonly KeyObject[];
  /** Key IDs. A retired key never comes back, so an old package cannot undo a change. */
  readonly retired: readonly string[];
}

/** The sum of all packages' changes. */
interface Ring extends KeyChange {
  readonly format: number;
  /** What the owner's file held when it was last usable. */
  readonly owners: readonly string[];
  /** The last change, which is not made again once the owner has overruled it. */
  readonly last?: KeyChange;
}

const EMPTY: Ring = { format: FORMAT, owners: [], add: [], retire: [] };

const union = (...lists: (readonly string[])[]): string[] => [...new Set(lists.flat())];
const decodeAll = (keys: readonly string[]): KeyObject[] =>
  keys.flatMap((key) => decodeKey(key) ?? []);

export function changeTrust(trust: Trust, { add, retire }: KeyChange): Trust {
  const retired = union(trust.retired, retire);
  const keys = decodeAll(union(trust.keys.map(encodeKey), add));
  return { keys: keys.filter((key) => !retired.includes(keyIdOf(key))), retired };
}

function trustOf(ring: Ring): Trust {
  return changeTrust({ keys: decodeAll(ring.owners), retired: [] }, ring);
}

/** A file of none but strange keys is a new beginning, and overrules what packages have done. */
function withOwners(ring: Ring, keys: readonly KeyObject[]): Ring {
  const known = union(decodeAll([...ring.owners, ...ring.add]).map(keyIdOf), ring.retire);
  const goesOn = keys.some((key) => known.includes(keyIdOf(key)));
  return { ...ring, ...(goesOn ? {} : EMPTY), owners: keys.map(encodeKey) };
}

/** The keys that a unit trusts: those of the owner's file, as signed packages have changed them. */
export class KeyRing {
  readonly #file: TwinFile<Ring>;

  constructor(
    private readonly file: string,
    private readonly ownersFile: string | undefined,
    private readonly log: Logger,
  ) {
    // With retries, since one failed read would refuse a package or fail a trial.
    this.#file = new TwinFile(file, decodeRing, { readText });
  }

  /** @throws PackageError if no package can be accepted */
  async trust(): Promise<Trust> {
    const refusal = (reason: string, cause?: unknown): PackageError =>
      new PackageError("integrityFailure", `no package is accepted, because ${reason}`, { cause });
    if (this.ownersFile === undefined) throw refusal("the configuration has no firmware.publicKey");
    const copies = await this.#read().catch((cause: unknown) => {
      throw refusal(messageOf(cause), cause);
    });
    const owners = await readPublicKeys(this.ownersFile).catch((cause: unknown) => {
      if (ringOf(copies, undefined).owners.length > 0) return undefined;
      throw refusal(`of firmware.publicKey: ${messageOf(cause)}`, cause);
    });
    const trust = trustOf(ringOf(copies, owners));
    if (trust.keys.length > 0) return trust;
    throw refusal("every key has been retired: put a new one in the file of firmware.publicKey");
  }

  /** Notes the owner's keys against the day that their file goes bad, and makes a change. */
  async update(change?: KeyChange): Promise<void> {
    if (this.ownersFile === undefined) return;
    const copies = await this.#read();
    let ring = ringOf(copies, await readPublicKeys(this.ownersFile).catch(ignore));
    const isNew = change !== undefined && !isDeepStrictEqual(change, ring.last);
    if (isNew) ring = { ...withChange(ring, change), last: change };
    // Until a package has changed the keys, the owner's file says all, and no second copy is made.
    const needsCopy = ring.last !== undefined || copies[1]?.kind !== "missing";
    const stale = copies
      .slice(0, needsCopy ? 2 : 1)
      .filter(
        (copy) =>
          !isDeepStrictEqual(
            copy.kind === "good" ? copy.value : copy.kind === "missing" && EMPTY,
            ring,
          ),
      );
    if (stale.length === 0) return;
    const damaged = stale.filter(({ kind }) => kind !== "good" && kind !== "missing");
    if (damaged.length > 0) this.log.error(`${describeCopies(damaged)}, and is written anew`);
    const text = `${JSON.stringify(ring, undefined, 2)}\n`;
    await (needsCopy ? this.#file.write(text) : writeFileAtomic(this.file, text));
    if (isNew)
      this.log.info(`the firmware keys are now ${trustOf(ring).keys.map(keyIdOf).join(", ")}`);
  }

  /** Throws where to go on without the changes could bring a retired key back. */
  async #read(): Promise<StoredCopy<Ring>[]> {
    const copies = await this.#file.read();
    const [first, second] = copies.map(({ kind }) => kind);
    if (first === "good" || second === "good") return copies;
    if (first !== "unreadable" && second === "missing") return copies;
    const remedy = "Put the current key in the file of firmware.publicKey, and delete both";
    const isLost = first !== "unreadable" && second !== "unreadable";
    throw new Error(`${describeCopies(copies)}${isLost ? `. ${remedy}` : ""}`);
  }
}

function decodeRing(stored: unknown): Ring | undefined {
  const isRing =
    isRecord(stored) &&
    stored.format === FORMAT &&
    isKeyChange(stored) &&
    isKeyChange({ add: stored.owners, retire: [] });
  return isRing ? (stored as unknown as Ring) : undefined;
}

function withChange(ring: Ring, { add, retire }: KeyChange): Ring {
  return { ...ring, add: union(ring.add, add), retire: union(ring.retire, retire) };
}

/**
 * The copies differ after a power cut, or after release 0.2.0, which writes only the first. Changes
 * only ever add up, so their sum is right, less what the owner has overruled.
 */
function ringOf(
  copies: readonly StoredCopy<Ring>[],
  owners: readonly KeyObject[] | undefined,
): Ring {
  const rings = copies.flatMap((copy) => (copy.kind === "good" ? copy.value : []));
  const [first = EMPTY, second] = rings;
  const keys = owners ?? decodeAll(rings.find((ring) => ring.owners.length > 0)?.owners ?? []);
  const owned = (ring: Ring): Ring => (keys.length > 0 ? withOwners(ring, keys) : ring);
  if (!second) return owned(first);
  const last = first.last ?? second.last;
  return { ...withChange(owned(first), owned(second)), ...(last && { last }) };
}
