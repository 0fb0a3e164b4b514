// Holds an argument from plain JavaScript to its interface. Ranges are judged where a value is used.
import { isRecord } from "../../base/index.js";
import { kindOf, remedy, Slips } from "./slips.js";

/** Judges a value that is neither undefined nor null. `where` is its path in the argument. */
export type Check = (slips: Slips, where: string, value: unknown) => void;

/** A check for every key, so that the compiler notices an option that has none. */
export type Shape<T> = { readonly [K in keyof T]-?: Check };

export type Severity = "refuse" | "warn";

export function must(
  expected: string,
  fits: (value: unknown) => boolean,
  severity: Severity = "refuse",
): Check {
  return (slips, where, value) => {
    if (!fits(value)) slips[severity](`${where} must be ${expected}, not ${kindOf(value)}`);
  };
}

export const aNumber = must("a number", (value) => typeof value === "number");
export const aString = must("a string", (value) => typeof value === "string");
export const aFunction = must("a function", (value) => typeof value === "function");

export const aFlag: Check = (slips, where, value) => {
  if (typeof value === "boolean") return;
  slips.warn(`${where} should be true or false, and counts as ${Boolean(value)}`);
};

/** An object that has these methods, of its own or from its class. */
export function having(methods: readonly string[], example: string, severity?: Severity): Check {
  const has = (value: unknown, name: string): boolean =>
    typeof (value as Record<string, unknown>)[name] === "function";
  return must(
    `an object with ${methods.join(", ")}, such as ${example}`,
    (value) => methods.every((name) => has(value, name)),
    severity,
  );
}

/** As in `isSecure && { ... }`. */
export function unlessFalsy(check: Check): Check {
  return (slips, where, value) => {
    if (value) check(slips, where, value);
  };
}

export function listOf(example: string, check: Check): Check {
  return (slips, where, value) => {
    must(`an array such as [${example}]`, Array.isArray)(slips, where, value);
    for (const [index, item] of (value as unknown[]).entries()) {
      if (item === undefined || item === null) slips.refuse(`${where}[${index}] is ${item}`);
      check(slips, `${where}[${index}]`, item);
    }
  };
}

interface Demands {
  readonly required?: readonly string[];
  /** The remedy for a stray key that is no misspelling. */
  readonly hints?: ReadonlyMap<string, string>;
}

/** Without a required key, a value of another kind has always been passed over: it gets a warning. */
export function fields<T>(shape: Shape<T>, { required = [], hints }: Demands = {}): Check {
  const checks = shape as Readonly<Record<string, Check>>;
  const known = Object.keys(checks);
  return (slips, where, given) => {
    if (!isRecord(given) || given instanceof Promise) {
      const keys = (required.length > 0 ? required : known.slice(0, 2)).join(", ");
      const slip = `${where || "it"} must be an object such as { ${keys} }, not ${kindOf(given)}`;
      return required.length > 0 ? slips.refuse(slip) : slips.warn(slip);
    }
    const at = (key: string): string => (where ? `${where}.${key}` : key);
    const strays = Object.keys(given)
      .filter((key) => !known.includes(key) && given[key] !== undefined)
      .map((key) => `${at(key)} has no effect; ${hints?.get(key) ?? remedy(key, known)}`);
    for (const [key, check] of Object.entries(checks)) {
      const value = given[key] ?? undefined;
      if (value !== undefined) check(slips, at(key), value);
      else if (required.includes(key))
        slips.refuse([`${at(key)} is missing`, ...strays].join(", and "));
    }
    for (const stray of strays) slips.warn(stray);
  };
}

/** The check of `on`. The names come as a record, so that the compiler notices one left out. */
export function listenerCheck<Events>(
  method: string,
  events: Readonly<Record<keyof Events, true>>,
): (name: unknown, listener: unknown) => void {
  return (name, listener) => {
    const slips = new Slips(`${method}("${String(name)}")`);
    aFunction(slips, "the listener", listener);
    if (Object.hasOwn(events, String(name))) return;
    slips.warn(`there is no such event; ${remedy(String(name), Object.keys(events))}`);
  };
}
