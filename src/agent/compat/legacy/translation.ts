import { isRecord, suggest } from "../../../base/index.js";
import type { Document } from "../../schema/document.js";
import type { Findings, KeyPath } from "../../schema/faults.js";
import { valueAt, type JsonObject } from "../../schema/values.js";

/**
 * Builds our blocks from a legacy document, and remembers where each value came from, so that the
 * common checks can name the legacy key and its line.
 */
export class Translation {
  private readonly origins = new Map<string, KeyPath>();

  constructor(
    private readonly document: Document,
    /** Filled in place. What it already holds wins. */
    private readonly blocks: JsonObject,
    private readonly findings: Findings,
  ) {}

  originOf(path: KeyPath): KeyPath {
    return this.origins.get(JSON.stringify(path)) ?? path;
  }

  get(from: KeyPath): unknown {
    return valueAt(this.document.value, from);
  }

  keysAt(from: KeyPath): string[] {
    return this.document.keysAt(from);
  }

  own(to: KeyPath): unknown {
    return valueAt(this.blocks, to);
  }

  warn(from: KeyPath, cause: string, remedy: string): void {
    this.findings.warn(from, cause, remedy);
  }

  /** Sets `to`, unless it has a value. By default to the value at `from`. */
  copy(to: KeyPath, from: KeyPath, value: unknown = this.get(from)): void {
    if (this.own(to) !== undefined) return;
    let parent = this.blocks;
    for (const [index, key] of to.slice(0, -1).entries()) {
      const child = (parent[key] ??= {});
      const fits = typeof to[index + 1] === "number" ? Array.isArray(child) : isRecord(child);
      if (!fits) return;
      parent = child as JsonObject;
    }
    this.origins.set(JSON.stringify(to), from);
    if (value !== undefined) parent[String(to.at(-1))] = value;
  }

  /** Starts an object at `to` for the one at `from`. Anything else is left for the checks. */
  open(to: KeyPath, from: KeyPath, known: readonly string[]): boolean {
    const isOpen = isRecord(this.get(from));
    this.copy(to, from, isOpen ? {} : undefined);
    return isOpen && this.expect(from, known);
  }

  /** Whether `from` is an object. The original ignores keys it does not know, so they only warn. */
  expect(from: KeyPath, known?: readonly string[]): boolean {
    const value = this.get(from);
    if (!isRecord(value)) {
      if (value !== undefined) this.findings.error(from, "expected keys and values", "Use { }.");
      return false;
    }
    for (const key of Object.keys(value)) {
      if (!known || known.includes(key) || this.findings.isFull("warning")) continue;
      const meant = suggest(key, known);
      const remedy = meant ? `Did you mean "${meant}"?` : "It can be removed.";
      this.findings.warn([...from, key], "unknown key, which is ignored", remedy);
    }
    return true;
  }

  /** For a key that the original cannot do without, though our own format has a default. */
  require(from: KeyPath): boolean {
    const parent = this.get(from.slice(0, -1));
    if (isRecord(parent) && Object.hasOwn(parent, String(from.at(-1)))) return true;
    this.findings.error(from, "this key is missing", "Add it.");
    return false;
  }
}
