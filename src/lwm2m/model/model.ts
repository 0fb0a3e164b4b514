import { omitUndefined, messageOf, systemClock, type Timers } from "../../base/index.js";
import { ClientError } from "../errors.js";
import { DEFAULT_LIMITS, type Limits } from "../options.js";
import { Deadlines } from "./deadlines.js";
import type { ObjectDefinition } from "./definition.js";
import type { ResourceAttributes } from "./handlers.js";
import type { Implementation, ImplementationListener } from "./implement.js";
import type { UntypedHandlers } from "./untyped.js";
import { isId, MAX_ID, type Path } from "./path.js";
import { byKey, resourcesOf } from "./resources.js";

export interface Instance {
  readonly id: number;
  readonly definition: ObjectDefinition;
  readonly handlers: UntypedHandlers;
}

interface Mount {
  readonly implementation: Implementation;
  /** Undefined when the implementation lists its own instances. */
  readonly instanceId: number | undefined;
  readonly listener: ImplementationListener;
  /** What its `instances` handler last gave, and whether it has failed since. */
  listed?: readonly number[];
  isFailing?: boolean;
}

interface ModelListener {
  /** Anything at or below `path` may have changed. */
  valuesChanged(path: Path): void;
  /** Objects or instances may have come or gone. */
  structureChanged(): void;
  fault(error: ClientError): void;
}

function listedBy(handlers: UntypedHandlers): number[] {
  const given = handlers.instances?.() ?? [];
  if (!given[Symbol.iterator]) throw new TypeError("it must give the IDs at once, as in [0, 1]");
  const ids = [...given];
  if (!ids.every(isId)) throw new RangeError(`an ID is a whole number from 0 to ${MAX_ID}`);
  return ids;
}

/** The objects of one client, and which implementation serves each instance. */
export class Model {
  readonly #mounts = new Map<number, Mount[]>();
  readonly #instances = new Map<number, ReadonlyMap<number, Instance>>();
  #revision = 0;

  readonly deadlines: Deadlines;

  constructor(
    readonly listener: ModelListener,
    { clock, limits }: { readonly clock: Timers; readonly limits: Limits } = {
      clock: systemClock,
      limits: DEFAULT_LIMITS,
    },
  ) {
    this.deadlines = new Deadlines(clock, limits.maxHandlerSeconds * 1000);
  }

  /** Rises whenever objects or instances may have come or gone. */
  get revision(): number {
    return this.#revision;
  }

  add(implementation: Implementation, requestedId: number | undefined): void {
    const { definition, handlers } = implementation;
    const instanceId = handlers.instances ? requestedId : (requestedId ?? 0);
    const fault = this.#faultInAdding(implementation, instanceId);
    if (fault) {
      throw new ClientError("USAGE", `cannot add ${definition.name} (/${definition.id}): ${fault}`);
    }
    const listener: ImplementationListener = {
      valueChanged: (key, id) => this.#signal(definition, key, id ?? instanceId),
      instancesChanged: () => this.restructured(definition.id),
    };
    implementation.listeners.add(listener);
    const others = this.#mounts.get(definition.id) ?? [];
    this.#mounts.set(definition.id, [...others, { implementation, instanceId, listener }]);
    this.restructured(definition.id);
  }

  #faultInAdding(added: Implementation, instanceId: number | undefined): string | undefined {
    const { definition, handlers } = added;
    const version = this.definition(definition.id)?.version ?? definition.version;
    if (version !== definition.version) return `the client already has version ${version}`;
    if (instanceId === undefined) {
      const mounts = this.#mounts.get(definition.id) ?? [];
      return mounts.some((each) => each.implementation === added)
        ? "it is there already"
        : undefined;
    }
    if (handlers.instances) return "it lists its own instances, so it takes no instanceId";
    if (handlers.create ?? handlers.delete) return "create and delete need an instances handler";
    if (!isId(instanceId)) return `an instance ID is a whole number from 0 to ${MAX_ID}`;
    if (!definition.multiple && instanceId !== 0) return "its only instance is 0";
    if (this.instances(definition.id).has(instanceId)) return `instance ${instanceId} exists`;
    return undefined;
  }

  remove(implementation: Implementation, instanceId: number | undefined): void {
    const objectId = implementation.definition.id;
    const kept = (this.#mounts.get(objectId) ?? []).filter((mount) => {
      if (mount.implementation !== implementation) return true;
      if (instanceId !== undefined && mount.instanceId !== instanceId) return true;
      implementation.listeners.delete(mount.listener);
      return false;
    });
    if (kept.length > 0) this.#mounts.set(objectId, kept);
    else this.#mounts.delete(objectId);
    this.restructured(objectId);
  }

  objectIds(): number[] {
    return [...this.#mounts.keys()].sort((a, b) => a - b);
  }

  definition(objectId: number): ObjectDefinition | undefined {
    return this.#mounts.get(objectId)?.[0]?.implementation.definition;
  }

  /** The handlers that take a Create for this object. */
  creator(objectId: number): UntypedHandlers | undefined {
    const mount = this.#mounts.get(objectId)?.find((each) => each.implementation.handlers.create);
    return mount?.implementation.handlers;
  }

  /** What serves the path's instance. For the object itself, that is the one added first. */
  implementationAt([objectId = -1, instanceId]: Path): Omit<Instance, "id"> | undefined {
    return (
      (instanceId === undefined ? undefined : this.instances(objectId).get(instanceId)) ??
      this.#mounts.get(objectId)?.[0]?.implementation
    );
  }

  /** What the path's implementation asks for, where no server has said otherwise. */
  defaultAttributes(path: Path): ResourceAttributes {
    const { definition, handlers } = this.implementationAt(path) ?? {};
    if (!definition || !handlers?.attributes) return {};
    const { resources, ...own } = handlers.attributes;
    const resource = resourcesOf(definition).get(path[2] ?? -1);
    return {
      ...omitUndefined(own),
      ...omitUndefined((resource && byKey(resources, resource)) ?? {}),
    };
  }

  /** By ID, in ascending order. */
  instances(objectId: number): ReadonlyMap<number, Instance> {
    let instances = this.#instances.get(objectId);
    if (!instances) {
      const mounts = this.#mounts.get(objectId);
      if (!mounts) return new Map();
      const all = mounts.flatMap((mount) => this.#instancesOf(mount)).sort((a, b) => a.id - b.id);
      instances = new Map(all.map((instance) => [instance.id, instance]));
      if (!mounts.some((mount) => mount.isFailing)) this.#instances.set(objectId, instances);
    }
    return instances;
  }

  /** While the handler fails, its last list stands, and it is asked again at each look-up. */
  #instancesOf(mount: Mount): Instance[] {
    const { instanceId, isFailing } = mount;
    const { definition, handlers } = mount.implementation;
    try {
      mount.listed = instanceId === undefined ? listedBy(handlers) : [instanceId];
      mount.isFailing = false;
      if (isFailing) queueMicrotask(() => this.restructured(definition.id));
    } catch (cause) {
      mount.isFailing = true;
      const message = `/${definition.id}: the instances handler failed: ${messageOf(cause)}`;
      if (!isFailing) this.listener.fault(new ClientError("HANDLER", message, { cause }));
    }
    return (mount.listed ?? []).map((id) => ({ id, definition, handlers }));
  }

  restructured(objectId: number): void {
    // Every list goes, since those of Access Control follow from the others.
    this.#instances.clear();
    this.#revision++;
    this.listener.structureChanged();
    this.listener.valuesChanged([objectId]);
  }

  #signal(definition: ObjectDefinition, key: string | undefined, id: number | undefined): void {
    const resourceId = key === undefined ? undefined : definition.resources[key]?.id;
    if (resourceId === undefined) {
      this.listener.valuesChanged(id === undefined ? [definition.id] : [definition.id, id]);
      return;
    }
    for (const instanceId of id === undefined ? this.instances(definition.id).keys() : [id]) {
      this.listener.valuesChanged([definition.id, instanceId, resourceId]);
    }
  }
}
