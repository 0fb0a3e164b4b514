// Changes to a configuration's text that keep its comments.
import { applyEdits, modify, parse } from "jsonc-parser";
import { isRecord, parseJson } from "../../base/index.js";
import { printable } from "../../host/index.js";
import { UsageError } from "../failure.js";

/** A key such as `wind.host`, and its value. Undefined removes the key. */
export type Setting = readonly [key: string, value: unknown];

const FORMAT = { formattingOptions: { insertSpaces: true, tabSize: 2 } };

/** For each key that decides its block's other keys, those that any choice takes. */
const KEPT_BY_CHOICE = new Map([
  ["strip.driver", ["pixels", "brightness", "reversed"]],
  ["wind.source", ["unit"]],
  ["link.source", []],
]);

/** Keys whose text may look like a number, as the colour 112233 does. */
const TEXT_KEY = /(colou?r|key|password|token|secret|identity|endpoint|accessCode\d)$/i;

/** A value as it is typed, without quotes. Text such as 007 or 1.10 stays text. */
export function typedSetting(key: string, text: string): Setting {
  const value = parseJson(text);
  const isBare = typeof value === "number" || typeof value === "boolean";
  const isText = value === undefined || (isBare && (TEXT_KEY.test(key) || `${value}` !== text));
  if (!isText) return [key, value];
  return [key, key === "strip.leds" ? text.trim().split(/[\s,]+/) : text];
}

/** A server's bare name is taken to want encryption. */
export function serverUri(text: string): string {
  return text.includes("://") ? text : `coaps://${text.trim()}`;
}

/** Reads KEY=VALUE. */
export function settingOf(text: string): Setting {
  const [, key, value] = /^\s*([a-z]\w*(?:\.[a-z]\w*)*)\s*=(.*)$/is.exec(text) ?? [];
  if (key !== undefined && value !== undefined) return typedSetting(key, value);
  const start = printable(text.split("=")[0] ?? "").slice(0, 40);
  throw new UsageError(`a setting is KEY=VALUE, such as wind.source=simulated, not "${start}"`);
}

export function valueIn(text: string, key: string): unknown {
  const root: unknown = parse(text, [], { allowTrailingComma: true });
  return key.split(".").reduce((value, name) => (isRecord(value) ? value[name] : undefined), root);
}

/** A new source or driver drops the keys of the old one. */
export function withSettings(text: string, settings: readonly Setting[]): string {
  const isChoice = ([key]: Setting): boolean => KEPT_BY_CHOICE.has(key);
  for (const [key, value] of [
    ...settings.filter(isChoice),
    ...settings.filter((each) => !isChoice(each)),
  ]) {
    const [block = ""] = key.split(".");
    const kept = KEPT_BY_CHOICE.get(key);
    const old = valueIn(text, block);
    if (kept && isRecord(old) && !isSameWord(valueIn(text, key), value)) {
      const dropped = Object.keys(old).filter(
        (name) => !kept.includes(name) && `${block}.${name}` !== key,
      );
      for (const name of dropped) text = edited(text, `${block}.${name}`, undefined);
    }
    text = edited(text, key, value ?? undefined);
  }
  return text;
}

function isSameWord(a: unknown, b: unknown): boolean {
  return String(a).toLowerCase() === String(b).toLowerCase();
}

function edited(text: string, key: string, value: unknown): string {
  if (value === undefined && valueIn(text, key) === undefined) return text;
  try {
    return applyEdits(text, modify(text, key.split("."), value, FORMAT));
  } catch (cause) {
    throw new UsageError(`cannot set ${key}: what should hold it is a single value`, { cause });
  }
}
