import { AsyncLocalStorage } from "node:async_hooks";
import { omitUndefined } from "../../../base/index.js";
import type { Sections, StateFile } from "../../../host/index.js";
import { badRequest, type Client, type Participant } from "../../../lwm2m/index.js";
import { MODULE_STATE_SECTION } from "../../core/factory-reset.js";
import type { ModuleState } from "../../module.js";
import { recordOf, valueAt, type JsonObject } from "../../schema/values.js";
import { asAgent } from "../../user-modules/code.js";
import { expectKind } from "../../user-modules/slips.js";

/** The whole state file is written with each change. */
const MAX_BYTES = 16 * 1024;

/** What all of users' modules have stored, in one section. It joins the client's transactions. */
export class ModuleStates implements Participant {
  /** By module, from `begin` until it is saved. */
  #draft: { states?: JsonObject } | undefined;
  /** Tells a handler of the open transaction from a timer that runs beside it. */
  readonly #handling = new AsyncLocalStorage<object | undefined>();

  constructor(
    private readonly storage: StateFile,
    private readonly client: Client,
    /** Why no change can be made now, if that is so. */
    private readonly refusal: () => Error | undefined,
  ) {}

  of(name: string): ModuleState {
    const stage = (key: string, value: unknown): void => {
      const refusal = this.refusal();
      if (refusal) throw refusal;
      const states = this.#draft?.states ?? this.#stored();
      const text = JSON.stringify(omitUndefined({ ...recordOf(states[name]), [key]: value }));
      if (Buffer.byteLength(text) > MAX_BYTES) {
        throw badRequest(`the module's state would be over ${MAX_BYTES / 1024} KiB`);
      }
      if (this.#draft) this.#draft.states = { ...states, [name]: JSON.parse(text) };
    };
    return {
      get: (key) => {
        const states = (this.#isHandling() && this.#draft?.states) || this.#stored();
        return structuredClone(valueAt(states, [name, key]));
      },
      // Not async: a handler that does not await it must still be refused.
      set: (key, value) => {
        expectKind("the key of state.set", key, "string");
        if (this.#isHandling()) return Promise.resolve(stage(key, value));
        return asAgent(() => this.client.transact(this, () => stage(key, value)));
      },
    };
  }

  /** Runs a handler of a change, whose `state.set` then joins that change. */
  handle<T>(handler: () => T): T {
    return this.#handling.run(this.#draft, handler);
  }

  begin(): void {
    this.#draft = {};
  }

  save(): Sections {
    const { states } = this.#draft ?? {};
    this.#draft = undefined;
    return states ? { [MODULE_STATE_SECTION]: { format: 1, states } } : {};
  }

  rollback(): void {
    this.#draft = undefined;
  }

  #isHandling(): boolean {
    return this.#draft !== undefined && this.#handling.getStore() === this.#draft;
  }

  #stored(): JsonObject {
    return recordOf(recordOf(this.storage.read(MODULE_STATE_SECTION)).states);
  }
}
