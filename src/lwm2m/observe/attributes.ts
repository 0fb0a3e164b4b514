import { badRequest } from "../errors.js";
import type { Entry } from "../formats/codec.js";
import { FLOAT } from "../formats/text.js";
import { sameValue } from "../model/value.js";
import type { Features } from "../versions.js";

const THRESHOLDS = ["gt", "lt", "st"] as const;
const BASIC_NAMES = ["pmin", "pmax", ...THRESHOLDS, "epmin", "epmax"] as const;
export const ATTRIBUTE_NAMES = [...BASIC_NAMES, "edge", "con", "hqmax"] as const;

type Name = (typeof ATTRIBUTE_NAMES)[number];

/** The notification attributes of one path (Core, section 5.1.2). Periods are in seconds. */
export type Attributes = Partial<Record<Name, number>>;

export function attributeNames({
  extendedAttributes,
}: Pick<Features, "extendedAttributes">): readonly Name[] {
  return extendedAttributes ? ATTRIBUTE_NAMES : BASIC_NAMES;
}

const NUMERIC_TYPES: readonly unknown[] = ["integer", "unsigned", "float"];
const WHOLE_SYNTAX = /^\d{1,10}(?:\.0+)?$/;

function isOneOf<T extends string>(names: readonly T[], name: string): name is T {
  return (names as readonly string[]).includes(name);
}

function conflictIn({ epmin, epmax, gt, lt, st }: Attributes): string | undefined {
  if (epmin !== undefined && epmax && epmax <= epmin) return "epmax must be above epmin";
  if (st !== undefined && st < 0) return "st must not be negative";
  if (gt !== undefined && lt !== undefined && lt + 2 * (st ?? 0) >= gt) {
    return st ? "lt + 2 * st must be below gt" : "lt must be below gt";
  }
  return undefined;
}

/** Why this text is no value for the attribute, on a resource of this type or above resources. */
function faultIn(name: Name, text: string, type: string | undefined): string | undefined {
  if (isOneOf(THRESHOLDS, name)) {
    if (!NUMERIC_TYPES.includes(type)) return "applies only to a numeric resource";
    return FLOAT.test(text) && Number.isFinite(Number(text)) ? undefined : "expected a number";
  }
  if (name === "edge" && type !== "boolean") return "applies only to a Boolean resource";
  if (name === "edge" || name === "con") return /^[01]$/.test(text) ? undefined : "expected 0 or 1";
  if (WHOLE_SYNTAX.test(text)) return undefined;
  return name === "hqmax" ? "expected a whole number" : "expected whole seconds";
}

/**
 * For periods that are set together (Transport 6.4.4). Any other pmax below pmin, also in an
 * Observe, is accepted and ignored (Core 5.1.2).
 */
export function requireOrderedPeriods({ pmin = 0, pmax }: Attributes): void {
  if (pmax && pmax < pmin) throw badRequest("pmax must not be below pmin");
}

/** The attributes after a Write-Attributes. A name without a value unsets it. */
export function applyQuery(
  current: Attributes,
  query: readonly string[],
  features: Pick<Features, "extendedAttributes">,
  type: string | undefined,
): Attributes {
  const next = { ...current };
  const seen = new Set<string>();
  for (const parameter of query) {
    const [name = "", text] = parameter.split(/=(.*)/s);
    if (!isOneOf(attributeNames(features), name))
      throw badRequest(name, "not a writable attribute");
    if (seen.has(name)) throw badRequest(name, "given twice");
    seen.add(name);
    if (text === undefined) {
      delete next[name];
      continue;
    }
    const fault = faultIn(name, text, type);
    if (fault) throw badRequest(name, fault);
    next[name] = Number(text);
  }
  const conflict = conflictIn(next);
  if (conflict) throw badRequest(conflict);
  return next;
}

/** An object's defaults under a server's attributes. A default never cancels the server's pmax. */
export function withDefaults(defaults: Attributes, set: Attributes): Attributes {
  const attributes = { ...defaults, ...set };
  if (set.pmax && set.pmin === undefined && (defaults.pmin ?? 0) > set.pmax)
    attributes.pmin = set.pmax;
  return attributes;
}

type Numeric = number | bigint;

function isNumeric(value: unknown): value is Numeric {
  return typeof value === "number" || typeof value === "bigint";
}

function distance(a: Numeric, b: Numeric): number {
  const exact = typeof a === "bigint" || typeof b === "bigint";
  return Math.abs(exact ? Number(BigInt(a) - BigInt(b)) : a - b);
}

function meetsThreshold(before: Numeric, now: Numeric, { gt, lt, st }: Attributes): boolean {
  if (gt !== undefined && before > gt !== now > gt) return true;
  if (lt !== undefined && before < lt !== now < lt) return true;
  // 0.3 - 0.1 falls a hair short of 0.2 in binary.
  return st !== undefined && distance(before, now) >= st * (1 - 1e-12);
}

/** Whether content differs enough from what was last notified. */
export function isNotifiable(
  notified: readonly Entry[],
  current: readonly Entry[],
  attributes: Attributes,
): boolean {
  if (notified.length !== current.length) return true;
  const filtered = THRESHOLDS.some((name) => attributes[name] !== undefined);
  return current.some(({ path, value }, index) => {
    const before = notified[index];
    if (before?.path.length !== path.length) return true;
    if (path.some((id, level) => id !== before.path[level])) return true;
    if (sameValue(before.value, value)) return false;
    if (typeof value === "boolean") return Number(value) === (attributes.edge ?? Number(value));
    if (!filtered || !isNumeric(before.value) || !isNumeric(value)) return true;
    return meetsThreshold(before.value, value, attributes);
  });
}
