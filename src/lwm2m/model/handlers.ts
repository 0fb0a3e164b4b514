import type { Awaitable } from "../../base/index.js";
import type { OperationError } from "../errors.js";
import type { DataType, ObjectDefinition, Range } from "./definition.js";
import type { ValueTypes } from "./value.js";

/** Nothing, or a refusal such as `badRequest(...)`. Throwing one has the same effect. */
export type Verdict = Awaitable<OperationError | undefined | void>;

type Readable = { operations: "R" | "RW" | "" };
type Writable = { operations: "W" | "RW" | "" };
type Executable = { operations: "E" };
type Mandatory = { mandatory: true };
type Streamable = { type: "opaque" | "string"; multiple: false };

/** The resources of D that have the shape `With` and not the shape `Without`. */
type Select<D extends ObjectDefinition, With, Without = never> = {
  [
    K in keyof D["resources"] as D["resources"][K] extends With
      ? D["resources"][K] extends Without
        ? never
        : K
      : never
  ]: D["resources"][K];
};

type Scalar<R> = R extends { type: "integer" | "unsigned"; range: Range }
  ? number
  : R extends { type: infer T extends DataType }
    ? ValueTypes[T]
    : never;

/** What a handler is given: a multiple resource is a map by resource instance ID. */
type Incoming<R> = R extends { multiple: true } ? ReadonlyMap<number, Scalar<R>> : Scalar<R>;

/** What a reader may return: an array is numbered from 0, and an opaque value or a string may be a stream of bytes. */
type Outgoing<R> = R extends { multiple: true }
  ? readonly Scalar<R>[] | ReadonlyMap<number, Scalar<R>>
  : R extends Streamable
    ? Scalar<R> | AsyncIterable<Uint8Array>
    : Scalar<R>;

type RequiredReaders<Rs> = { [K in keyof Rs]: (instanceId: number) => Awaitable<Outgoing<Rs[K]>> };
type OptionalReaders<Rs> = {
  [K in keyof Rs]?: (instanceId: number) => Awaitable<Outgoing<Rs[K]> | undefined>;
};

/** A resource without a reader, or whose reader returns undefined, is absent. */
export type Readers<D extends ObjectDefinition> = RequiredReaders<Select<D, Readable & Mandatory>> &
  OptionalReaders<Select<D, Readable, Mandatory>>;

/** `undefined`, unless the reader of K always gives a value. */
type Absence<Read, K> = K extends keyof Read
  ? Read[K] extends (instanceId: number) => infer Result
    ? Extract<Awaited<Result>, undefined>
    : undefined
  : undefined;

/** The same type, which an editor then shows by its members. */
type Plain<T> = { [K in keyof T]: T[K] } & {};

type ValuesOf<Rs, Read> = { readonly [K in keyof Rs]: Incoming<Rs[K]> | Absence<Read, K> };
type Complete<Rs> = { readonly [K in keyof Rs]: Incoming<Rs[K]> };

/** The writable resources of an instance. */
export type Values<D extends ObjectDefinition, Read = Readers<D>> = Plain<
  ValuesOf<Select<D, Writable>, Read>
>;

/** The resources that a Create brought. The mandatory writable ones are always there. */
export type NewValues<D extends ObjectDefinition> = Plain<
  Complete<Select<D, Writable & Mandatory>> & Partial<Complete<Select<D, unknown, Executable>>>
>;

/** Who asks, and of which instance. */
export interface Call {
  readonly instanceId: number;
  /** Undefined for a bootstrap server and for the application itself. */
  readonly shortServerId: number | undefined;
  readonly bootstrap: boolean;
}

export interface Change<V, Key = keyof V> extends Call {
  /** The values before the request. Empty on a Create. */
  readonly previous: V;
  /** The resources that the request sets or resets. */
  readonly written: ReadonlySet<Key>;
}

/**
 * One instance's part in a transaction. Each phase runs for every instance in the request before
 * the next phase starts. Values already fit their definition's type and range.
 */
export interface Phases<V> {
  /** Copies the values into the draft of the object's participant. */
  stage?(values: V, change: Change<V>): Verdict;
  /** Judges the values before anything is committed. Return `badRequest(...)` to refuse them. */
  validate?(values: V, change: Change<V>): Verdict;
  /** Makes the change real. If it throws, it must leave things as they were. */
  commit?(values: V, change: Change<V>): Awaitable<unknown>;
  /**
   * Undoes a commit when a later one, or the disk, fails. By default the library commits the
   * opposite change: the previous values, a Delete for a Create, a Create for a Delete.
   */
  rollback?(values: V, change: Change<V>): Awaitable<unknown>;
}

export interface WriteHandlers<V> extends Phases<V> {
  /** The resources that take a Write. Default: the mandatory ones, and those with a reader. */
  readonly resources?: readonly (keyof V)[];
  /**
   * Resets the instance for a Write that replaces it: an optional resource that the server leaves
   * out takes its value from here, `undefined` included. One not listed here keeps its value.
   */
  defaults?(instanceId: number): Partial<V>;
}

export interface CreateHandlers<V> extends Phases<V> {
  /** Where the search for a free ID starts when the server names none. Default: 0. */
  readonly firstId?: number;
}

export interface DeleteHandlers<V> extends Phases<V> {
  /**
   * A Bootstrap-Delete of "/" skips these instances; one that names the object does not.
   * For what the device cannot work without, and a bootstrap server would not write back.
   */
  readonly essential?: boolean;
}

/**
 * State that several instances or objects share. It takes part once in each transaction that
 * touches any of them. Order: begin, the instances' stage and validate, validate, the instances'
 * commit, commit, save, and last either finish or rollback.
 */
export interface Participant {
  /** Starts a draft from the present state. */
  begin?(): Awaitable<void>;
  /** Judges the whole draft. Return `badRequest(...)` to refuse it. */
  validate?(): Verdict;
  /** Makes the draft real. */
  commit?(): Awaitable<void>;
  /** Sections for the client's storage. Those of all participants are written in one step. */
  save?(): Readonly<Record<string, unknown>> | undefined;
  /** The transaction failed, at any point after `begin`. */
  rollback?(): Awaitable<void>;
  /** The change is whole and stored. */
  finish?(): Awaitable<void>;
  /** After `finish`, for slow work. The reply waits for it, but other requests do not. */
  followUp?(): Awaitable<void>;
}

export interface ExecuteCall extends Call {
  /** `0,1='on'` gives 0 => undefined and 1 => "on". */
  readonly arguments: ReadonlyMap<number, string | undefined>;
  /** Runs `action` once the 2.04 has left, as a reboot must. */
  afterResponse(action: () => Awaitable<unknown>): void;
}

export interface StreamCall extends Call {
  /** The size that the server claims, if it states one. */
  readonly announcedBytes: number | undefined;
}

type Executors<Rs> = { [K in keyof Rs]: (call: ExecuteCall) => Awaitable<unknown> };
type Streams<Rs> = {
  [K in keyof Rs]?: (chunks: AsyncIterable<Uint8Array>, call: StreamCall) => Awaitable<unknown>;
};

/** Each runs as its resource's commit, and again with the previous value if that is undone. */
export type Writers<D extends ObjectDefinition> = WritersOf<
  Omit<Select<D, Writable>, keyof WriteHandlers<never>>
>;
type WritersOf<Rs> = {
  [K in keyof Rs]?: (value: Incoming<Rs[K]>, call: Call) => Awaitable<unknown>;
};

/** When servers are notified, where they have not said. Periods are in seconds. */
export interface NotificationAttributes {
  /** The least time between notifications. */
  readonly pmin?: number;
  /** The most time between notifications. */
  readonly pmax?: number;
  /** The least time between looks at a changed value. */
  readonly epmin?: number;
  /** The most time between looks, which finds changes that are not signalled. */
  readonly epmax?: number;
  /** 1 makes notifications confirmable. */
  readonly con?: 0 | 1;
  /** How many notifications are stored during an outage. */
  readonly hqmax?: number;
}

export interface ResourceAttributes extends NotificationAttributes {
  /** Notify when a number crosses this upper threshold. */
  readonly gt?: number;
  /** Notify when a number crosses this lower threshold. */
  readonly lt?: number;
  /** Notify when a number is this far from the one last notified. */
  readonly st?: number;
  /** Notify of a Boolean only when it rises (1) or falls (0). */
  readonly edge?: 0 | 1;
}

export interface DefaultAttributes<
  Key extends PropertyKey = string,
> extends NotificationAttributes {
  readonly resources?: { readonly [K in Key]?: ResourceAttributes };
}

/** Keeps what servers set with Write-Attributes, in place of the client's storage. */
export interface AttributeHandlers {
  /** Those of exactly this path, such as "/3311/0". It is asked often, and must answer at once. */
  read(path: string, shortServerId: number): ResourceAttributes | undefined;
  /** Replaces those of the path. They are checked, and empty when the last is unset. */
  write(path: string, shortServerId: number, attributes: ResourceAttributes): Verdict;
}

/** Makes a handler that D has no use for an error, whose type says what is wrong. */
type Only<Given extends PropertyKey, Allowed, What extends string> = {
  [K in Exclude<Given, Allowed>]: `there is no ${What} named ${K & string}`;
};
type IfAny<Rs, Then, Otherwise = unknown> = [keyof Rs] extends [never] ? Otherwise : Then;

/** The groups of handlers that D's mandatory resources call for. */
type Demands<D extends ObjectDefinition> = IfAny<
  Select<D, Readable & Mandatory>,
  { read: unknown }
> &
  IfAny<Select<D, Executable & Mandatory>, { execute: unknown }> &
  IfAny<
    Select<D, Writable & Mandatory, Streamable>,
    { write: unknown },
    IfAny<Select<D, Writable & Mandatory>, { write: unknown } | { stream: unknown }>
  >;

/** Infers the keys of `write`, so that one with none, or with a stray one, is an error. */
export type WriteKeys<D extends ObjectDefinition, Keys extends PropertyKey> = {
  [K in Keys]?: unknown;
} & NoInfer<
  string extends Keys
    ? unknown
    : [Keys] extends [never]
      ? "write needs commit, stage or a writer for a resource"
      : Only<
          Keys,
          keyof Select<D, Writable> | keyof WriteHandlers<never>,
          "writable resource or phase"
        >
>;

/** The behaviour of one instance or, with `instances`, of many. */
export type Handlers<D extends ObjectDefinition, Read = Readers<D>> = Demands<D> & {
  /** The IDs that exist. Call `instancesChanged` when they change other than by Create or Delete. */
  instances?(): Iterable<number>;
  /** A reader for each resource, which is given the instance's ID. Put it before `write`. */
  read?: Read &
    NoInfer<Readers<D> & Only<keyof Read, keyof Select<D, Readable>, "readable resource">>;
  /** Takes a Write: all of an instance's values in `commit`, or each in a writer of its own. */
  write?: WriteHandlers<Values<D, Read>> & IfAny<Select<D, Writable>, Writers<D>, never>;
  /**
   * Takes an opaque value, or a string as UTF-8, block by block, in constant memory, outside any
   * transaction. The chunks throw if the transfer breaks off.
   */
  stream?: IfAny<
    Select<D, Writable & Streamable>,
    Streams<Select<D, Writable & Streamable>>,
    never
  >;
  /** A handler for each executable resource. */
  execute?: IfAny<
    Select<D, Executable>,
    Executors<Select<D, Executable & Mandatory>> &
      Partial<Executors<Select<D, Executable, Mandatory>>>,
    never
  >;
  /** Lets a server create an instance. Needs `instances`. */
  create?: CreateHandlers<NewValues<D>>;
  /** Lets a server delete an instance. Needs `instances`. */
  delete?: DeleteHandlers<Values<D, Read>>;
  /** State that this object shares with others, or among its instances. */
  participant?: Participant;
  /** Defaults for observations. Whatever a server sets, at any level, comes first. */
  attributes?: DefaultAttributes<keyof Select<D, Readable>>;
  /** For an object that keeps its servers' attributes itself. */
  attributeStore?: AttributeHandlers;
};
