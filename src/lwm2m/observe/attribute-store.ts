import { ClientError, serviceUnavailable } from "../errors.js";
import { formatPath, type Path } from "../model/path.js";
import type { AttributeHandlers, ResourceAttributes } from "../model/handlers.js";
import type { Model } from "../model/model.js";
import { Staged } from "../model/changes/staged.js";
import type { Transaction } from "../model/changes/transaction.js";
import type { Storage } from "../storage/storage.js";
import { ATTRIBUTE_NAMES, type Attributes } from "./attributes.js";
import { readKept } from "./kept-attributes.js";

const SECTION = "lwm2m.attributes";

type ByPath = Readonly<Record<string, Attributes>>;
type ByServer = Readonly<Record<number, ByPath>>;

/** Each server's attributes, by path. An object with an `attributeStore` keeps its own. */
export class AttributeStore extends Staged<ByServer> {
  constructor(
    private readonly model: Model,
    private readonly storage: Storage,
    private readonly maxPaths: number,
    readonly finish: () => void,
  ) {
    super({});
  }

  open(): void {
    const stored = this.storage.read(SECTION) as { format: number; servers: ByServer } | undefined;
    if (stored && stored.format !== 1) {
      const message = `the stored attributes have format ${stored.format}, which needs a newer version`;
      throw new ClientError("STORAGE", message);
    }
    this.current = stored?.servers ?? {};
  }

  save(): Record<string, unknown> {
    const empty = Object.keys(this.current).length === 0;
    return { [SECTION]: empty ? undefined : { format: 1, servers: this.current } };
  }

  /** Those set on exactly this path. */
  own(server: number, path: Path): Attributes {
    const store = this.#storeOf(path);
    if (store) return readKept(this.model, store, server, path);
    return this.current[server]?.[formatPath(path)] ?? {};
  }

  /** Those set on this path or above it. The closest wins. */
  inherited(server: number, path: Path): Attributes {
    const attributes: Attributes = {};
    for (let depth = 1; depth <= path.length; depth++) {
      Object.assign(attributes, this.own(server, path.slice(0, depth)));
    }
    return attributes;
  }

  async set(transaction: Transaction, server: number, path: Path, next: Attributes): Promise<void> {
    // Servers set their attributes again after each Register, which need not wear the disk.
    const own = this.own(server, path);
    if (ATTRIBUTE_NAMES.every((name) => own[name] === next[name])) return;
    const owner = this.#storeOf(path);
    if (owner) {
      const call = (): unknown => owner.write(formatPath(path), server, next as ResourceAttributes);
      transaction.admit(owner);
      await transaction.perform({ owner, what: "attributeStore.write", call });
      return this.finish();
    }
    await transaction.join(this);
    const paths = { ...this.draft[server], [formatPath(path)]: next };
    if (Object.keys(next).length === 0) delete paths[formatPath(path)];
    if (Object.keys(paths).length > this.maxPaths) {
      throw serviceUnavailable(`at most ${this.maxPaths} paths can carry attributes`);
    }
    this.draft = { ...this.draft, [server]: paths };
  }

  /** Drops every server's attributes at and below `path`, so that a new instance starts clean. */
  async forgetPath(transaction: Transaction, path: Path): Promise<void> {
    const prefix = `${formatPath(path)}/`;
    await this.#keep(transaction, (_, key) => !`${key}/`.startsWith(prefix));
  }

  async keepServers(transaction: Transaction, isKept: (server: number) => boolean): Promise<void> {
    await this.#keep(transaction, isKept);
  }

  #storeOf(path: Path): AttributeHandlers | undefined {
    return this.model.implementationAt(path)?.handlers.attributeStore;
  }

  async #keep(
    transaction: Transaction,
    isKept: (server: number, path: string) => boolean,
  ): Promise<void> {
    const keepsAll = Object.entries(this.current).every(([server, paths]) =>
      Object.keys(paths).every((path) => isKept(Number(server), path)),
    );
    if (keepsAll) return;
    await transaction.join(this);
    const next: Record<string, ByPath> = {};
    for (const [server, paths] of Object.entries(this.draft)) {
      const kept = Object.entries(paths).filter(([path]) => isKept(Number(server), path));
      if (kept.length > 0) next[server] = Object.fromEntries(kept);
    }
    this.draft = next;
  }
}
