// Holds an argument from plain JavaScript to its interface. Ranges are judged where a value is used.
import { isRecord } from "../../base/index.js";
import { kindOf, remedy, UsageErrors } from "./usage.js";

/** Judges a value that is neither undefined nor null. `where` is its path in the argument. */
export type ValueCheck = (usage: UsageErrors, where: string, value: unknown) => void;

/** A check for every key, so that the compiler notices an option that has none. */
export type Shape<T> = { readonly [K in keyof T]-?: ValueCheck };

export type Severity = "refuse" | "warn";

export function must(
  expected: string,
  fits: (value: unknown) => boolean,
  severity: Severity = "refuse",
): ValueCheck {
  return (usage, where, value) => {
    if (!fits(value)) usage[severity](`${where} must be ${expected}, not ${kindOf(value)}`);
  };
}

export const aNumber = must("a number", (value) => typeof value === "number");
export const aString = must("a string", (value) => typeof value === "string");
export const aFunction = must("a function", (value) => typeof value === "function");

export const aFlag: ValueCheck = (usage, where, value) => {
  if (typeof value === "boolean") return;
  usage.warn(`${where} should be true or false, and counts as ${Boolean(value)}`);
};

/** An object that has these methods, of its own or from its class. */
export function having(
  methods: readonly string[],
  example: string,
  severity?: Severity,
): ValueCheck {
  const has = (value: unknown, name: string): boolean =>
    typeof (value as Record<string, unknown>)[name] === "function";
  return must(
    `an object with ${methods.join(", ")}, such as ${example}`,
    (value) => methods.every((name) => has(value, name)),
    severity,
  );
}

/** As in `isSecure && { ... }`. */
export function unlessFalsy(check: ValueCheck): ValueCheck {
  return (usage, where, value) => {
    if (value) check(usage, where, value);
  };
}

export function listOf(example: string, check: ValueCheck): ValueCheck {
  return (usage, where, value) => {
    must(`an array such as [${example}]`, Array.isArray)(usage, where, value);
    for (const [index, item] of (value as unknown[]).entries()) {
      if (item === undefined || item === null) usage.refuse(`${where}[${index}] is ${item}`);
      check(usage, `${where}[${index}]`, item);
    }
  };
}

interface FieldRules {
  readonly required?: readonly string[];
  /** The remedy for a stray key that is no misspelling. */
  readonly hints?: ReadonlyMap<string, string>;
}

/** Without a required key, a value of another kind has always been ignored: it gets a warning. */
export function fields<T>(shape: Shape<T>, { required = [], hints }: FieldRules = {}): ValueCheck {
  const checks = shape as Readonly<Record<string, ValueCheck>>;
  const known = Object.keys(checks);
  return (usage, where, given) => {
    if (!isRecord(given) || given instanceof Promise) {
      const keys = (required.length > 0 ? required : known.slice(0, 2)).join(", ");
      const mistake = `${where || "it"} must be an object such as { ${keys} }, not ${kindOf(given)}`;
      return required.length > 0 ? usage.refuse(mistake) : usage.warn(mistake);
    }
    const at = (key: string): string => (where ? `${where}.${key}` : key);
    const strays = Object.keys(given)
      .filter((key) => !known.includes(key) && given[key] !== undefined)
      .map((key) => `${at(key)} has no effect; ${hints?.get(key) ?? remedy(key, known)}`);
    for (const [key, check] of Object.entries(checks)) {
      const value = given[key] ?? undefined;
      if (value !== undefined) check(usage, at(key), value);
      else if (required.includes(key))
        usage.refuse([`${at(key)} is missing`, ...strays].join(", and "));
    }
    for (const stray of strays) usage.warn(stray);
  };
}

/** The check of `on`. The names come as a record, so that the compiler notices one left out. */
export function listenerCheck<Events>(
  method: string,
  events: Readonly<Record<keyof Events, true>>,
): (name: unknown, listener: unknown) => void {
  return (name, listener) => {
    const usage = new UsageErrors(`${method}("${String(name)}")`);
    aFunction(usage, "the listener", listener);
    if (Object.hasOwn(events, String(name))) return;
    usage.warn(`there is no such event; ${remedy(String(name), Object.keys(events))}`);
  };
}
