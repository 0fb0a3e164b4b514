import path from "node:path";
import { isRecord, parseJson, Serial, systemFiles, type FileSystem } from "../../../base/index.js";
import { diskDeadline, readTextNow, SECRETS_FOLDER, writeFileAtomic } from "../../../host/index.js";
import { replacePatchSecrets, type Patch } from "../../config/remote/index.js";
import type { World } from "../../world.js";

/**
 * Keeps the secrets that servers have set out of `state.json`, which holds only their names. A
 * secret is written before the state that names it, and removed after.
 */
export class Vault {
  readonly #file: string;
  readonly #files: FileSystem;
  readonly #writes: Serial;
  /** By name. */
  #secrets = new Map<string, unknown>();
  #onDisk = new Set<string>();
  /** A write has failed, so the disk may hold secrets that are spent. */
  #isInDoubt = false;
  /** A patch has named a secret that the file did not give. */
  hasMissed = false;

  constructor(
    stateDir: string,
    private readonly world: World,
  ) {
    this.#file = path.join(stateDir, SECRETS_FOLDER, "settings.json");
    this.#files = world.files ?? systemFiles;
    this.#writes = new Serial(diskDeadline(world.clock, this.#file));
  }

  open(): void {
    const stored = parseJson(readTextNow(this.#file) ?? "");
    const secrets = isRecord(stored) && isRecord(stored.secrets) ? stored.secrets : {};
    this.#secrets = new Map(Object.entries(secrets));
    this.#onDisk = new Set(this.#secrets.keys());
  }

  /** The patch with a name in the place of each secret. `keep` must follow before it is stored. */
  seal(patch: Patch): Patch {
    return replacePatchSecrets(patch, (secret) => ({ $secret: this.#nameOf(secret) }));
  }

  /** A secret that is lost leaves its name in place, which no check accepts. */
  unseal(patch: Patch): Patch {
    return JSON.parse(JSON.stringify(patch), (_, value: unknown) => {
      const name = isRecord(value) ? value.$secret : undefined;
      if (typeof name !== "string") return value;
      this.hasMissed ||= !this.#secrets.has(name);
      return this.#secrets.get(name) ?? value;
    }) as Patch;
  }

  /** Adds the secrets of these patches to the disk. */
  async keep(patches: readonly Patch[]): Promise<void> {
    const names = this.#namesIn(patches);
    if (names.some((name) => !this.#onDisk.has(name)))
      await this.#write([...this.#onDisk, ...names]);
  }

  /** Leaves only the secrets of these patches. */
  async keepOnly(patches: readonly Patch[]): Promise<void> {
    // Most units hold none, and are spared a walk of the patches at each stored Write.
    if (this.#secrets.size === 0 && !this.#isInDoubt) return;
    const names = this.#namesIn(patches);
    if (!this.#isInDoubt && [...this.#secrets.keys()].every((name) => names.includes(name))) return;
    this.#secrets = new Map([...this.#secrets].filter(([name]) => names.includes(name)));
    await this.#write(names);
  }

  #namesIn(patches: readonly Patch[]): string[] {
    const names: string[] = [];
    for (const patch of patches) {
      replacePatchSecrets(patch, (secret) => names.push(this.#nameOf(secret)));
    }
    return names;
  }

  /** Random, so that a name in a state that a rollback restores never means another secret. */
  #nameOf(secret: unknown): string {
    for (const [name, known] of this.#secrets) if (known === secret) return name;
    let name;
    do name = this.world.random().toString(36).slice(2);
    while (this.#secrets.has(name));
    this.#secrets.set(name, secret);
    return name;
  }

  async #write(names: readonly string[]): Promise<void> {
    const secrets = Object.fromEntries(names.map((name) => [name, this.#secrets.get(name)]));
    this.#onDisk = new Set(names.filter((name) => this.#onDisk.has(name)));
    this.#isInDoubt = true;
    await this.#writes.run(() =>
      names.length === 0
        ? this.#files.rm(this.#file, { force: true })
        : writeFileAtomic(this.#file, JSON.stringify({ format: 1, secrets }), this.#files),
    );
    this.#onDisk = new Set(names);
    this.#isInDoubt = false;
  }
}
