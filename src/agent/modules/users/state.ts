import { AsyncLocalStorage } from "node:async_hooks";
import { omitUndefined, parseJson } from "../../../base/index.js";
import type { Sections, StateFile } from "../../../host/index.js";
import { badRequest, type Client, type Participant } from "../../../lwm2m/index.js";
import { MODULE_STATE_SECTION } from "../../core/factory-reset.js";
import type { ModuleState } from "../../module.js";
import { recordOf, valueAt, type JsonObject } from "../../schema/values.js";
import { asAgent } from "../../user-modules/code.js";
import { expectKind } from "../../user-modules/slips.js";

/** The whole state file is written with each change. */
const MAX_BYTES = 16 * 1024;

interface StatesDraft {
  /** By module, once any has changed. */
  states?: JsonObject;
}

/** What all of users' modules have stored, in one section. It joins the client's transactions. */
export class ModuleStates implements Participant {
  #draft: StatesDraft = {};
  /** Has a draft while a handler of a change runs, and none for what that leaves running. */
  readonly #handling = new AsyncLocalStorage<{ draft?: StatesDraft }>();
  #resets = 0;

  constructor(
    private readonly storage: StateFile,
    private readonly client: Client,
    /** Why no change can be made now, if that is so. */
    private readonly refusal: () => Error | undefined,
  ) {}

  /** For one run of a module. Once that has ended, nothing that it has left running is stored. */
  of(name: string, hasEnded: () => boolean): ModuleState {
    const resets = this.#resets;
    const stage = (draft: StatesDraft, key: string, json: unknown): void => {
      const refusal = this.refusal();
      if (refusal) throw refusal;
      // A module that stores its values as it stops would undo the Factory Reset that stops it.
      if (resets !== this.#resets) return;
      const states = draft.states ?? this.#stored();
      const own = omitUndefined({ ...recordOf(states[name]), [key]: json });
      if (Buffer.byteLength(JSON.stringify(own)) > MAX_BYTES) {
        throw badRequest(`the module's state would be over ${MAX_BYTES / 1024} KiB`);
      }
      draft.states = { ...states, [name]: own };
    };
    return {
      get: (key) => {
        const states = this.#handling.getStore()?.draft?.states ?? this.#stored();
        return structuredClone(valueAt(states, [name, key]));
      },
      // Not async: a handler that does not await it must still be refused.
      set: (key, value) => {
        expectKind("the key of state.set", key, "string");
        if (hasEnded()) return Promise.reject(new Error("the module has stopped"));
        const json = parseJson(JSON.stringify(value) ?? "");
        const draft = this.#handling.getStore()?.draft;
        if (draft) return Promise.resolve(stage(draft, key, json));
        return asAgent(() => this.client.transact(this, () => stage(this.#draft, key, json)));
      },
    };
  }

  /**
   * Runs a handler of a change, whose `state.set` then joins that change. One that undoes a change,
   * or outlasts it, sets values in a draft that is never saved.
   */
  handle(handler: () => unknown): unknown {
    const call: { draft?: StatesDraft } = { draft: this.#draft };
    const end = (): void => (call.draft = undefined);
    let result;
    try {
      result = this.#handling.run(call, handler);
      return result instanceof Promise ? result.finally(end) : result;
    } finally {
      if (!(result instanceof Promise)) end();
    }
  }

  /** A Factory Reset has been stored. */
  noteReset(): void {
    this.#resets++;
  }

  begin(): void {
    this.#draft = {};
  }

  save(): Sections {
    const { states } = this.#draft;
    return states ? { [MODULE_STATE_SECTION]: { format: 1, states } } : {};
  }

  #stored(): JsonObject {
    return recordOf(recordOf(this.storage.read(MODULE_STATE_SECTION)).states);
  }
}
