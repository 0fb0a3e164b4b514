import { checkDefinition } from "../checks/definition.js";
import { checkHandlers } from "../checks/handlers.js";
import { kindOf, remedy, UsageErrors } from "../checks/usage.js";
import type { ObjectDefinition } from "./definition.js";
import type { Handlers, Readers, WriteKeys } from "./handlers.js";
import type { UntypedHandlers } from "./untyped.js";
import { normalised } from "./changes/writers.js";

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
    new UsageErrors(this.definition.name).warn(message);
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
