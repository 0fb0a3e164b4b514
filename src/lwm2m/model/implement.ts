import { checkDefinition } from "../checks/definition.js";
import { checkHandlers } from "../checks/handlers.js";
import { kindOf, remedy, Slips } from "../checks/slips.js";
import type { ObjectDefinition } from "./definition.js";
import type {
  CreateHandlers,
  DefaultAttributes,
  DeleteHandlers,
  ExecuteCall,
  Handlers,
  Participant,
  Readers,
  StreamCall,
  WriteHandlers,
  WriteKeys,
} from "./handlers.js";
import type { ResourceValue } from "./value.js";
import { normalised } from "./changes/writers.js";

/** @internal Values by resource key. */
export type Row = Readonly<Record<string, ResourceValue | undefined>>;

type ByKey<T> = Readonly<Record<string, T | undefined>>;

/** @internal Handlers as the library sees them, once the compiler has checked the author's. */
export interface UntypedHandlers {
  instances?(): Iterable<number>;
  readonly read?: ByKey<(instanceId: number) => unknown>;
  readonly write?: WriteHandlers<Row>;
  readonly stream?: ByKey<(chunks: AsyncIterable<Uint8Array>, call: StreamCall) => unknown>;
  readonly execute?: ByKey<(call: ExecuteCall) => unknown>;
  readonly create?: CreateHandlers<Row>;
  readonly delete?: DeleteHandlers<Row>;
  readonly participant?: Participant;
  readonly attributes?: DefaultAttributes;
  /** The accounts: only a bootstrap server creates and deletes them, a resource at a time if it likes. */
  readonly provisioned?: boolean;
}

/** @internal */
export interface ImplementationListener {
  valueChanged(resource: string | undefined, instanceId: number | undefined): void;
  instancesChanged(): void;
}

/** An object's behaviour, made by `implement` and given to `client.add`. */
export class Implementation<D extends ObjectDefinition = ObjectDefinition> {
  readonly definition: D;
  /** @internal */
  readonly handlers: UntypedHandlers;
  /** @internal */
  readonly listeners = new Set<ImplementationListener>();
  readonly #warned = new Set<string>();

  /** @internal */
  constructor(definition: D, handlers: UntypedHandlers) {
    this.definition = definition;
    this.handlers = handlers;
  }

  /**
   * Says that a value may have changed: any resource, or any instance, where none is named.
   * Observers are notified only of what really differs.
   */
  changed(resource?: keyof D["resources"] & string, instanceId?: number): void {
    const { resources } = this.definition;
    if (resource !== undefined && !Object.hasOwn(resources, resource)) {
      const hint = remedy(String(resource), Object.keys(resources));
      this.#warnOnce(`changed("${resource}") names no resource; ${hint}`);
    }
    if (typeof (instanceId ?? 0) !== "number") {
      this.#warnOnce(`changed takes the instance's ID as a number, not ${kindOf(instanceId)}`);
    }
    for (const listener of this.listeners) listener.valueChanged(resource, instanceId);
  }

  /** Says that `instances` now gives other IDs. Servers learn of it by an Update. */
  instancesChanged(): void {
    for (const listener of this.listeners) listener.instancesChanged();
  }

  #warnOnce(message: string): void {
    if (this.#warned.has(message)) return;
    this.#warned.add(message);
    new Slips(this.definition.name).warn(message);
  }
}

/**
 * Gives behaviour to a definition. The compiler holds the handlers to it; in plain JavaScript, what
 * could never work throws a ClientError "USAGE", and what has no effect gets a process warning.
 */
export function implement<
  D extends ObjectDefinition,
  Read extends Readers<D> = Readers<D>,
  Keys extends PropertyKey = string,
>(definition: D, handlers: Handlers<D, Read> & { write?: WriteKeys<D, Keys> }): Implementation<D> {
  checkDefinition(definition);
  checkHandlers(definition, handlers);
  return new Implementation(definition, normalised(definition, handlers as UntypedHandlers));
}
