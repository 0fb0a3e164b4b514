/* eslint-disable @typescript-eslint/explicit-function-return-type -- valibot infers them */
import * as v from "valibot";

// The message of a pattern names what is expected, as in "expected <message>".

export const integer = (min: number, max: number) =>
  v.pipe(v.number(), v.integer(), v.minValue(min), v.maxValue(max));

export const decimal = (min: number, max: number) =>
  v.pipe(v.number(), v.minValue(min), v.maxValue(max));

export const pattern = (form: RegExp, expected: string) =>
  v.pipe(v.string(), v.regex(form, expected));

export const line = (maxLength: number, minLength = 1) =>
  pattern(
    new RegExp(`^[^\\u0000-\\u001f\\u007f-\\u009f]{${minLength},${maxLength}}$`),
    `one line of ${minLength} to ${maxLength} characters`,
  );

export const list = <S extends v.GenericSchema>(item: S, maxLength: number, minLength = 0) =>
  v.pipe(v.array(item), v.minLength(minLength), v.maxLength(maxLength));

/** A block that may be left out, and then has its keys' defaults. */
export const block = <E extends v.ObjectEntries>(entries: E) => {
  const schema = v.strictObject(entries);
  return v.optional(schema, {} as v.InferInput<typeof schema>);
};

export const flag = (fallback: boolean) => v.optional(v.boolean(), fallback);

export const FilePath = line(4096);
export const Secret = line(8192);

export const HttpUrl = v.pipe(
  pattern(/^https?:\/\/\S+$/, "an http:// or https:// URL"),
  v.url("an http:// or https:// URL"),
);

export const Host = pattern(
  /^([\w.-]+|\[[\dA-Fa-f:.]+\])(:\d{1,5})?$/,
  "a host name or address, without a scheme",
);

export const Command = v.optional(list(line(4096, 0), 64, 1));
export const HostName = pattern(/^[\w.:%[\]-]{1,255}$/, "a host name or address");
export const Port = integer(0, 65_535);

/** Why a value cannot be respelt, where the schema's own complaint would not help. */
export class Unclear {
  constructor(
    readonly cause: string,
    readonly remedy: string,
  ) {}
}

/** A single value with further spellings. `respell` gives the standard one, or an `Unclear`. */
export const spelt = <S extends v.GenericSchema>(
  schema: S,
  respell: (value: unknown) => unknown,
): S => ({ ...schema, respell });
