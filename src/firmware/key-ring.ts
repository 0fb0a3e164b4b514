import type { KeyObject } from "node:crypto";
import { isDeepStrictEqual } from "node:util";
import { messageOf } from "../base/index.js";
import { type Logger, writeFileAtomic } from "../host/index.js";
import { PackageError } from "./errors.js";
import { isKeyChange, type KeyChange } from "./package/format.js";
import { readObject } from "./json.js";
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
  constructor(
    private readonly file: string,
    private readonly ownersFile: string | undefined,
    private readonly log: Logger,
  ) {}

  /** @throws PackageError if no package can be accepted */
  async trust(): Promise<Trust> {
    const refusal = (reason: string, cause?: unknown): PackageError =>
      new PackageError("integrityFailure", `no package is accepted, because ${reason}`, { cause });
    if (this.ownersFile === undefined) throw refusal("the configuration has no firmware.publicKey");
    const stored = await this.#read().catch((cause: unknown) => {
      throw refusal(`${this.file} cannot be read: ${messageOf(cause)}`, cause);
    });
    try {
      return trustOf(withOwners(stored, await readPublicKeys(this.ownersFile)));
    } catch (cause) {
      if (stored.owners.length > 0) return trustOf(stored);
      throw refusal(`of firmware.publicKey: ${messageOf(cause)}`, cause);
    }
  }

  /** Notes the owner's keys against the day that their file goes bad, and makes a change. */
  async update(change?: KeyChange): Promise<void> {
    if (this.ownersFile === undefined) return;
    const stored = await this.#read();
    let ring = await readPublicKeys(this.ownersFile).then(
      (keys) => withOwners(stored, keys),
      () => stored,
    );
    const isNew = change !== undefined && !isDeepStrictEqual(change, ring.last);
    if (isNew) {
      const [add, retire] = [union(ring.add, change.add), union(ring.retire, change.retire)];
      ring = { ...ring, add, retire, last: change };
    }
    if (isDeepStrictEqual(ring, stored)) return;
    await writeFileAtomic(this.file, `${JSON.stringify(ring, undefined, 2)}\n`);
    if (isNew)
      this.log.info(`the firmware keys are now ${trustOf(ring).keys.map(keyIdOf).join(", ")}`);
  }

  async #read(): Promise<Ring> {
    const stored = await readObject(this.file);
    const isRing =
      stored?.format === FORMAT &&
      isKeyChange(stored) &&
      isKeyChange({ add: stored.owners, retire: [] });
    return isRing ? (stored as unknown as Ring) : EMPTY;
  }
}
