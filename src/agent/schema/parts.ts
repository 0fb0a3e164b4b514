/* eslint-disable @typescript-eslint/explicit-function-return-type -- valibot infers them */
// What keys are made of. A part brings its marks with it, so that a key cannot lack them.
import * as v from "valibot";
import { standardZone } from "../../host/index.js";
import { quote, type Findings, type KeyPath } from "./faults.js";
import { marked } from "./marks.js";
import { normaliseSeconds } from "./quantities.js";

/** Why a value cannot be normalised, where the schema's own complaint would not help. */
export class Unclear {
  constructor(
    readonly cause: string,
    readonly remedy: string,
  ) {}
}

/** A single value with further spellings. `normalise` gives the standard one, or an `Unclear`. */
export const normalising = <S extends v.GenericSchema>(
  schema: S,
  normalise: (value: unknown) => unknown,
): S => ({ ...schema, normalise });

/** With a further check of a value that has the right form. Undefined means that it found a fault. */
export const refined = <S extends v.GenericSchema>(
  schema: S,
  refine: (
    value: v.InferOutput<S>,
    at: KeyPath,
    findings: Findings,
  ) => v.InferOutput<S> | undefined,
): S => ({ ...schema, refine });

export const integer = (min: number, max: number) =>
  v.pipe(v.number(), v.integer(), v.minValue(min), v.maxValue(max));

export const decimal = (min: number, max: number) =>
  v.pipe(v.number(), v.minValue(min), v.maxValue(max));

/** These two may carry a unit, such as "5 min". */
export const seconds = (min: number, max: number) =>
  normalising(integer(min, max), normaliseSeconds);
export const decimalSeconds = (min: number, max: number) =>
  normalising(decimal(min, max), normaliseSeconds);

/** `expected` goes into a fault, as in "expected a host name". */
export const pattern = (form: RegExp, expected: string) =>
  v.pipe(v.string(), v.regex(form, expected));

export const line = (maxLength: number, minLength = 1) =>
  pattern(
    new RegExp(`^[^\\u0000-\\u001f\\u007f-\\u009f]{${minLength},${maxLength}}$`),
    `one line of ${minLength} to ${maxLength} characters`,
  );

export const list = <S extends v.GenericSchema>(item: S, maxLength: number, minLength = 0) =>
  v.pipe(v.array(item), v.minLength(minLength), v.maxLength(maxLength));

/** Keys that may be left out together, and then have their defaults. */
export const group = <E extends v.ObjectEntries>(entries: E) => {
  const schema = v.strictObject(entries);
  return v.optional(schema, {} as v.InferInput<typeof schema>);
};

export const flag = (fallback: boolean) => v.optional(v.boolean(), fallback);

export const asked = <S extends v.GenericSchema>(question: string, schema: S, proposal?: string) =>
  marked(schema, { question, proposal });

export const FilePath = marked(line(4096), { file: true, fileOnly: true });
export const Secret = marked(line(8192), { secret: true });
export const Password = marked(Secret, { verbatim: true });

/** A secret's key, and its twin that names a file with it, such as `token` and `tokenFile`. */
export const secretKeys = <const K extends string>(key: K, schema = Secret) => {
  const [inline, inFile] = [v.optional(schema), v.optional(marked(FilePath, { secretOf: key }))];
  return { [key]: inline, [`${key}File`]: inFile } as Record<K | `${K}File`, typeof inline>;
};

export const address = <S extends v.GenericSchema>(schema: S) => marked(schema, { address: true });

export const HttpUrl = address(
  v.pipe(
    pattern(/^https?:\/\/\S+$/, "an http:// or https:// URL"),
    v.url("an http:// or https:// URL"),
  ),
);

export const Host = address(
  pattern(/^([\w.-]+|\[[\dA-Fa-f:.]+\])(:\d{1,5})?$/, "a host name or address, without a scheme"),
);

export const Port = integer(0, 65_535);

const Argument = marked(line(4096, 0), { verbatim: true, fileOnly: true });

/** A program and its arguments. */
export const Command = v.optional(
  refined(list(Argument, 64, 1), (command, at, findings) => {
    if (command[0] !== "") return command;
    findings.error([...at, 0], "the program's name is empty", "Start the list with it.");
    return undefined;
  }),
);

/** An IANA name or an offset such as `+02:00`, in its standard spelling. */
export const TimeZone = refined(line(64), (text, at, findings) => {
  const zone = standardZone(text);
  if (zone === undefined) {
    const remedy = "Write a name such as Europe/Prague, or an offset such as +02:00.";
    findings.error(at, `${quote(text)} is not a time zone`, remedy);
  }
  return zone;
});

export const HOST = String.raw`([\w.-]+|\[[\dA-Fa-f:.]+\])`;
export const PORT = String.raw`([1-9]\d{0,3}|[1-5]\d{4}|6[0-4]\d{3}|65[0-4]\d\d|655[0-2]\d|6553[0-5])`;

export const MqttUrl = address(
  pattern(new RegExp(`^mqtts?://([^\\s/@]+@)?${HOST}(:${PORT})?/?$`), "an mqtt:// or mqtts:// URL"),
);

export const Topic = pattern(
  /^(?=[ -~\u00a0-\uffff]{1,255}$)[^+#]+$/,
  "an MQTT topic without + or #",
);

/** A block whose `key` names one of several definitions, each with keys of its own. */
export const choice = <D extends { readonly name: string }>(
  key: string,
  definitions: readonly D[],
  keysOf: (definition: D) => v.ObjectEntries,
  byDefault?: string,
) => {
  const options = definitions.map((definition) => {
    const { name } = definition;
    const named = name === byDefault ? v.optional(v.literal(name), name) : v.literal(name);
    return v.strictObject({ [key]: named, ...keysOf(definition) });
  });
  return v.variant(key, options as never) as v.GenericSchema<object>;
};
