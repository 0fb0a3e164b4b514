import { badRequest } from "../errors.js";
import type { Entry } from "../formats/codec.js";
import { sameValue } from "../model/value.js";

const PERIODS = ["pmin", "pmax", "epmin", "epmax"] as const;
const THRESHOLDS = ["gt", "lt", "st"] as const;
export const ATTRIBUTE_NAMES = ["pmin", "pmax", "gt", "lt", "st", "epmin", "epmax"] as const;

/** The notification attributes of one path (Core, section 5.1.2). Periods are in seconds. */
export type Attributes = Partial<Record<(typeof ATTRIBUTE_NAMES)[number], number>>;

const PERIOD_SYNTAX = /^\d{1,10}$/;
const NUMBER_SYNTAX = /^-?\d+(?:\.\d+)?(?:[eE][-+]?\d+)?$/;

function isOneOf<T extends string>(names: readonly T[], name: string): name is T {
  return (names as readonly string[]).includes(name);
}

function conflictIn({ pmin, pmax, epmin, epmax, gt, lt, st }: Attributes): string | undefined {
  if (pmin !== undefined && pmax && pmax < pmin) return "pmax must not be below pmin";
  if (epmin !== undefined && epmax && epmax <= epmin) return "epmax must be above epmin";
  if (st !== undefined && st < 0) return "st must not be negative";
  if (gt !== undefined && lt !== undefined && lt + 2 * (st ?? 0) >= gt) {
    return st ? "lt + 2 * st must be below gt" : "lt must be below gt";
  }
  return undefined;
}

/** The attributes after a Write-Attributes. A name without a value unsets it. */
export function applyQuery(
  current: Attributes,
  query: readonly string[],
  numeric: boolean,
): Attributes {
  const next = { ...current };
  const seen = new Set<string>();
  for (const parameter of query) {
    const [name = "", text] = parameter.split(/=(.*)/s);
    if (!isOneOf(ATTRIBUTE_NAMES, name)) throw badRequest(name, "not a writable attribute");
    if (seen.has(name)) throw badRequest(name, "given twice");
    seen.add(name);
    if (text === undefined) {
      delete next[name];
      continue;
    }
    if (isOneOf(PERIODS, name)) {
      if (!PERIOD_SYNTAX.test(text)) throw badRequest(name, "expected whole seconds");
    } else if (!numeric) {
      throw badRequest(name, "applies only to a numeric resource");
    } else if (!NUMBER_SYNTAX.test(text) || !Number.isFinite(Number(text))) {
      throw badRequest(name, "expected a number");
    }
    next[name] = Number(text);
  }
  const conflict = conflictIn(next);
  if (conflict) throw badRequest(conflict);
  return next;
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
    if (!filtered || !isNumeric(before.value) || !isNumeric(value)) return true;
    return meetsThreshold(before.value, value, attributes);
  });
}
