import path from "node:path";
import { isRecord } from "../../base/index.js";
import { checksum, describeCopies, SECRETS_FOLDER, TwinFile } from "../../host/index.js";
import { serviceUnavailable } from "../../lwm2m/index.js";
import type { World } from "../world.js";
import { lostSecret, nameOfLostSecret } from "./lost-secrets.js";

type SecretsByName = Readonly<Record<string, unknown>>;

/** Release 0.2.0 writes no checksum, and ignores it. */
function decode(json: unknown): SecretsByName | undefined {
  if (!isRecord(json) || !isRecord(json.secrets)) return undefined;
  const isSound = (json.checksum ?? sumOf(json.secrets)) === sumOf(json.secrets);
  return isSound ? json.secrets : undefined;
}

function sumOf(secrets: SecretsByName): string {
  return checksum(JSON.stringify(secrets));
}

/**
 * Keeps the secrets that servers have set out of `state.json`, which holds only their names. A
 * secret is written before the state that names it, and removed after.
 */
export class SecretStore {
  /** What was wrong with the copies when they were read last. Empty if nothing was. */
  damage = "";
  readonly #file: TwinFile<SecretsByName>;
  /** A copy may be whole, and hold the secrets that are lacking. */
  #isUnreadable = false;
  /** By name. */
  #secrets = new Map<string, unknown>();
  /** The names in both copies. Undefined while these may differ, or hold what is spent. */
  #onDisk: ReadonlySet<string> | undefined = new Set();
  /** The names that the stored state may give. */
  #needed: ReadonlySet<string> = new Set();

  constructor(
    stateDir: string,
    private readonly world: World,
  ) {
    this.#file = new TwinFile(path.join(stateDir, SECRETS_FOLDER, "settings.json"), decode, world);
  }

  /** A name never stands for two secrets, so whatever either copy holds can be believed. */
  async open(): Promise<void> {
    const copies = await this.#file.read();
    const good = copies.flatMap((copy) => (copy.kind === "good" ? [copy.value] : []));
    for (const [name, secret] of good.flatMap(Object.entries)) this.#secrets.set(name, secret);
    const areAlike = good.length === copies.length && new Set(good.map(sumOf)).size === 1;
    const areAbsent = copies.every(({ kind }) => kind === "missing");
    this.#needed = new Set(this.#secrets.keys());
    this.#onDisk = areAlike || areAbsent ? this.#needed : undefined;
    this.#isUnreadable = copies.some(({ kind }) => kind === "unreadable");
    this.damage = describeCopies(copies);
  }

  /** What is stored in the place of a secret. `add` must follow before it is. */
  nameOf(secret: unknown): string {
    const lost = nameOfLostSecret(secret);
    if (lost !== undefined) return lost;
    for (const [name, known] of this.#secrets) if (known === secret) return name;
    // Random, so that a name in a state that a rollback restores never means another secret.
    let name;
    do name = this.world.random().toString(36).slice(2);
    while (this.#secrets.has(name));
    this.#secrets.set(name, secret);
    return name;
  }

  secretOf(name: string): unknown {
    return this.#secrets.get(name) ?? lostSecret(name);
  }

  /** Makes sure that the disk has these secrets, beside those that the stored state names. */
  async add(names: readonly string[]): Promise<void> {
    if (names.every((name) => this.#needed.has(name) || !this.#secrets.has(name))) return;
    if (this.#isUnreadable && this.#lacksAny(names)) {
      throw serviceUnavailable(`no further secret can be stored while ${this.damage}`);
    }
    await this.#write(
      new Set([...this.#needed, ...names.filter((name) => this.#secrets.has(name))]),
    );
  }

  /** Leaves only these, once the state that names them is stored. It also mends a bad copy. */
  async keepOnly(names: readonly string[]): Promise<void> {
    // The file that cannot be read may be the only one that has them.
    if (this.damage !== "" && this.#lacksAny(names)) return;
    this.#secrets = new Map([...this.#secrets].filter(([name]) => names.includes(name)));
    this.#needed = new Set(names.filter((name) => this.#secrets.has(name)));
    const onDisk = this.#onDisk;
    if (onDisk?.size === this.#needed.size && [...onDisk].every((name) => names.includes(name)))
      return;
    await this.#write(this.#needed);
  }

  #lacksAny(names: readonly string[]): boolean {
    return names.some((name) => !this.#secrets.has(name));
  }

  async #write(names: ReadonlySet<string>): Promise<void> {
    const secrets = Object.fromEntries([...this.#secrets].filter(([name]) => names.has(name)));
    this.#onDisk = undefined;
    const text = JSON.stringify({ format: 1, checksum: sumOf(secrets), secrets });
    await (names.size === 0 ? this.#file.remove() : this.#file.write(text));
    this.#onDisk = this.#needed = names;
    this.#isUnreadable = false;
    this.damage = "";
  }
}
