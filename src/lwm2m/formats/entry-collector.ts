import { LimitExceeded, type OperationError } from "../errors.js";
import type { DataType } from "../model/definition.js";
import { formatPath, isWithin, type Path } from "../model/path.js";
import type { Value } from "../model/value.js";
import type { DecodeContext, DecodeLimits, Entry } from "./codec.js";
import { invalidAt } from "./values.js";

export function tooManyRecords(limits: DecodeLimits): OperationError {
  return new LimitExceeded(`more than ${limits.maxRecords} records`);
}

export function tooDeep(limits: DecodeLimits): OperationError {
  return new LimitExceeded(`nested more than ${limits.maxNesting} deep`);
}

/** The type of the value at a path. Undefined if the resource is unknown or executable. */
export function valueTypeAt(path: Path, context: DecodeContext): DataType | undefined {
  const resource = resourceOf(path, context);
  if (!resource) return undefined;
  if (resource.multiple && path.length === 3) {
    throw invalidAt(path, "a multiple resource takes resource instances, not a plain value");
  }
  if (!resource.multiple && path.length === 4) {
    throw invalidAt(path, "a single resource has no resource instances");
  }
  return resource.type;
}

/** The shape of the resource at or above a path, if it can hold values. */
export function resourceOf(
  path: Path,
  context: DecodeContext,
): { type: DataType; multiple: boolean } | undefined {
  const [objectId, , resourceId] = path;
  if (objectId === undefined || resourceId === undefined) return undefined;
  const resource = context.resourceAt(objectId, resourceId);
  if (!resource || resource.type === "none") return undefined;
  return { type: resource.type, multiple: resource.multiple };
}

/** Gathers what a decoder finds, under the rules that all formats of several values share. */
export class EntryCollector {
  readonly #context: DecodeContext;
  readonly #entries: Entry[] = [];
  readonly #claimed = new Set<string>();
  readonly #valuelessResources = new Set<string>();
  #records = 0;

  constructor(context: DecodeContext) {
    this.#context = context;
  }

  /** Refuses a path that came before. Readings of one path at different times are distinct. */
  claim(path: Path, timeSeconds?: number): void {
    const key = timeSeconds === undefined ? path.join() : `${path.join()}@${timeSeconds}`;
    if (this.#claimed.has(key)) throw invalidAt(path, "given twice");
    this.#claimed.add(key);
  }

  /** `read` is called only for a resource that holds values. */
  addValue(path: Path, read: (type: DataType) => Value, timeSeconds?: number): void {
    this.#admit(path, timeSeconds);
    if (path.length < 3) throw invalidAt(path, "only a resource can have a value");
    const type = valueTypeAt(path, this.#context);
    if (type === undefined) this.#addValueless(path);
    else if (timeSeconds === undefined) this.#entries.push({ path, type, value: read(type) });
    else this.#entries.push({ path, type, value: read(type), timeSeconds });
  }

  /** An instance or a multiple resource with nothing in it. */
  addEmpty(path: Path): void {
    this.#admit(path);
    const resource = resourceOf(path, this.#context);
    if (path.length > 2 && !resource) this.#addValueless(path);
    else if (path.length === 2 || (path.length === 3 && resource?.multiple)) {
      this.#entries.push({ path });
    } else throw invalidAt(path, "expected a value");
  }

  addRemoval(path: Path): void {
    this.#admit(path);
    if (path.length < 4) throw invalidAt(path, "only a resource instance can be null");
    if (valueTypeAt(path, this.#context) === undefined) this.#addValueless(path);
    else this.#entries.push({ path });
  }

  /** Content without records says that the target itself is empty. */
  finish(): Entry[] {
    const { target } = this.#context;
    if (this.#records === 0 && target.length >= 2) this.addEmpty(target);
    return this.#entries;
  }

  #admit(path: Path, timeSeconds?: number): void {
    const { target, limits } = this.#context;
    if (++this.#records > limits.maxRecords) throw tooManyRecords(limits);
    if (!isWithin(path, target)) throw invalidAt(path, `outside the target ${formatPath(target)}`);
    this.claim(path, timeSeconds);
  }

  #addValueless(path: Path): void {
    const resourcePath = path.slice(0, 3);
    const key = resourcePath.join();
    if (!this.#valuelessResources.has(key)) this.#entries.push({ path: resourcePath });
    this.#valuelessResources.add(key);
  }
}
