// The LwM2M objects of one run of a module.
import { isRecord } from "../../../base/index.js";
import { implement, OperationError } from "../../../lwm2m/index.js";
import type { Client, Implementation, ObjectDefinition } from "../../../lwm2m/index.js";
import type { Basics } from "../../user-modules/basics.js";
import { asAgent } from "../../user-modules/code.js";
import type { ModuleStates } from "./state.js";

/** The unit's own, some of which come only later, as Direction does with the first bearing. */
const UNIT_OBJECTS = [0, 1, 2, 3, 4, 5, 7, 20, 3311, 3332, 3346, 26241, 26242, 26243, 26244, 26245];
/** Each is listed in the Register, of which Leshan takes 8192 bytes. */
const MAX_INSTANCES = 128;
const CHANGES = ["write", "create", "delete"];
const RESOURCE_PATH = /^\/(\d+)\/\d+\/(\d+)(\/\d+)?$/;
const SENDABLE: Readonly<Record<string, (value: unknown) => boolean>> = {
  boolean: (value) => typeof value === "boolean",
  string: (value) => typeof value === "string",
  float: Number.isFinite,
  integer: Number.isSafeInteger,
  unsigned: (value) => Number.isSafeInteger(value) && Number(value) >= 0,
};

/** With the methods of its class, since the library takes handlers in that form too. */
function membersOf(object: Record<string, unknown>): [string, unknown][] {
  const keys = new Set(Object.keys(object));
  let above: unknown = Object.getPrototypeOf(object);
  for (; above !== null && above !== Object.prototype; above = Object.getPrototypeOf(above)) {
    for (const key of Object.getOwnPropertyNames(above)) if (key !== "constructor") keys.add(key);
  }
  return [...keys].map((key) => [key, object[key]]);
}

export class ModuleObjects {
  readonly #added: Implementation[] = [];

  constructor(
    private readonly basics: Basics,
    private readonly client: Client,
    private readonly states: ModuleStates,
    /** Gets a fault that no single request can be failed for. */
    private readonly fail: (cause: unknown) => void,
  ) {}

  add(definition: ObjectDefinition, handlers: unknown): Implementation {
    if (isRecord(handlers) && "participant" in handlers) {
      throw new Error("addObject takes no participant: store values with context.state");
    }
    const guarded = isRecord(handlers) ? this.#guardedHandlers(handlers) : handlers;
    const object = implement(definition, guarded as never);
    if (UNIT_OBJECTS.includes(definition.id)) {
      throw new Error(`addObject: object ${definition.id} is the unit's own`);
    }
    const [changed, instancesChanged] = [
      object.changed.bind(object),
      object.instancesChanged.bind(object),
    ];
    object.changed = (...which) => asAgent(() => changed(...which));
    object.instancesChanged = () => asAgent(instancesChanged);
    asAgent(() => this.client.add(object));
    this.#added.push(object);
    return object;
  }

  removeAll(): void {
    for (const object of this.#added.splice(0)) this.client.remove(object);
  }

  /** @throws Error unless the value fits a resource of the module's. */
  checkSendable(path: string, value: unknown): void {
    const [, objectId, resourceId, item] = RESOURCE_PATH.exec(path) ?? [];
    const { definition } =
      this.#added.find((each) => String(each.definition.id) === objectId) ?? {};
    const resource = Object.values(definition?.resources ?? {}).find(
      ({ id }) => String(id) === resourceId,
    );
    if (!resource || resource.multiple !== (item !== undefined)) {
      throw new Error(`send: "${path}" is not the path of a value in this module's objects`);
    }
    const type = "type" in resource ? String(resource.type) : "none";
    if (!SENDABLE[type]?.(value))
      throw new Error(`send: the value does not fit ${path}, of type ${type}`);
  }

  #guardedHandlers(handlers: Record<string, unknown>): object {
    const groups = membersOf(handlers).map(([name, group]): [string, unknown] => {
      if (typeof group === "function" && name === "instances") {
        return [name, () => this.#instances(() => group.call(handlers) as Iterable<number>)];
      }
      if (!isRecord(group)) return [name, group];
      const members = membersOf(group).map(([key, member]): [string, unknown] => {
        if (typeof member !== "function") return [key, member];
        const call = (...args: unknown[]): unknown => this.#call(() => member.apply(group, args));
        const inChange = (...args: unknown[]): unknown => this.states.handle(() => call(...args));
        return [key, CHANGES.includes(name) ? inChange : call];
      });
      return [name, Object.fromEntries(members)];
    });
    const changes = CHANGES.some((name) => name in handlers);
    return { ...Object.fromEntries(groups), ...(changes && { participant: this.states }) };
  }

  /** A Register needs them, and must not fail with the module. */
  #instances(list: () => Iterable<number>): number[] {
    try {
      return this.basics.code.run(() => {
        const ids: number[] = [];
        for (const id of list()) {
          if (ids.push(id) > MAX_INSTANCES) {
            throw new Error(`an object of a module has at most ${MAX_INSTANCES} instances`);
          }
        }
        return ids;
      });
    } catch (error) {
      this.fail(error);
      return [];
    }
  }

  /** What a handler throws reaches the log and the server, so it must hold no secret. */
  #call(handler: () => unknown): unknown {
    const rethrow = (cause: unknown): never => {
      throw cause instanceof OperationError ? cause : new Error(this.basics.words(cause));
    };
    try {
      const result = this.basics.code.run(handler);
      return result instanceof Promise ? result.catch(rethrow) : result;
    } catch (error) {
      return rethrow(error);
    }
  }
}
