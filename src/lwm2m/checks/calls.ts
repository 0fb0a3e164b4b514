// What the compiler would have found in a call of a Client's methods.
import { isRecord } from "../../base/index.js";
import type { ClientEvents } from "../events.js";
import type { Right } from "../model/view.js";
import { aFunction, listenerCheck, must } from "./shape.js";
import { kindOf, remedy, UsageErrors } from "./usage.js";

export function checkImplementation(method: string, given: unknown): void {
  // Not by its class: a module of objects may bring its own copy of the package.
  if (isRecord(given) && given.listeners instanceof Set) return;
  const kind = isRecord(given) && given.resources ? "a bare definition" : kindOf(given);
  new UsageErrors(method).refuse(
    `it takes what implement(definition, handlers) gives, not ${kind}`,
  );
}

/** The last argument of a method, whose values the method judges itself. */
export function checkCallOptions(method: string, given: unknown, keys: readonly string[]): void {
  const usage = new UsageErrors(method);
  const mistake = `its options must be an object such as { ${keys[0]} }, not ${kindOf(given)}`;
  if (isRecord(given)) usage.warnOfOthers("", given, keys);
  else usage[given === null ? "refuse" : "warn"](mistake);
}

export function checkChange(method: string, participant: unknown, stage: unknown): void {
  const usage = new UsageErrors(method);
  must("an object such as { begin, finish }", isRecord)(usage, "the participant", participant);
  aFunction(usage, "the stage", stage);
}

const RIGHTS: readonly Right[] = ["read", "write", "execute", "delete", "create"];

export function checkRight(right: Right): void {
  if (RIGHTS.includes(right)) return;
  new UsageErrors("client.allows").warn(`there is no such right; ${remedy(String(right), RIGHTS)}`);
}

export const checkClientListener = listenerCheck<ClientEvents>("client.on", {
  status: true,
  connected: true,
  registered: true,
  updated: true,
  deregistered: true,
  failure: true,
  sleep: true,
  disabled: true,
  bootstrap: true,
  request: true,
  observation: true,
  notified: true,
  sent: true,
  warning: true,
  fault: true,
});
