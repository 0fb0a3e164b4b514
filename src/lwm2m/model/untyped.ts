import type {
  AttributeHandlers,
  CreateHandlers,
  DefaultAttributes,
  DeleteHandlers,
  ExecuteCall,
  Participant,
  StreamCall,
  WriteHandlers,
} from "./handlers.js";
import type { ResourceValue } from "./value.js";

/** @internal Values by resource key. */
export type ValuesByKey = Readonly<Record<string, ResourceValue | undefined>>;

type ByKey<T> = Readonly<Record<string, T | undefined>>;

/** @internal Handlers as the library sees them, once the compiler has checked the author's. */
export interface UntypedHandlers {
  instances?(): Iterable<number>;
  readonly read?: ByKey<(instanceId: number) => unknown>;
  readonly write?: WriteHandlers<ValuesByKey>;
  readonly stream?: ByKey<(chunks: AsyncIterable<Uint8Array>, call: StreamCall) => unknown>;
  readonly execute?: ByKey<(call: ExecuteCall) => unknown>;
  readonly create?: CreateHandlers<ValuesByKey>;
  readonly delete?: DeleteHandlers<ValuesByKey>;
  readonly participant?: Participant;
  readonly attributes?: DefaultAttributes;
  readonly attributeStore?: AttributeHandlers;
  /** The accounts: only a bootstrap server creates and deletes them, a resource at a time if it likes. */
  readonly provisioned?: boolean;
}
