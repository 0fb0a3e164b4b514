// The LEDs and wind sources that `setup` offers, and what it asks about each.
import type * as v from "valibot";
import { DRIVERS } from "../drivers/catalogue.js";
import { marksOf } from "../schema/marks.js";
import type { SchemaShape } from "../schema/shape.js";
import { SOURCES } from "../sources/catalogue.js";

export interface Question {
  /** Within its block, such as `speed.unit`. */
  readonly key: string;
  readonly text: string;
  readonly proposal: string | undefined;
  readonly isSecret: boolean;
}

/** By the name of each driver or source. */
export type Choices = Readonly<Record<string, { about: string; asks: readonly Question[] }>>;

interface OfferedChoice {
  readonly name: string;
  readonly about: string | undefined;
  readonly keys: v.ObjectEntries;
}

export const DRIVER_CHOICES = choicesAmong(DRIVERS);
export const SOURCE_CHOICES = choicesAmong(SOURCES);

function choicesAmong(offers: readonly OfferedChoice[]): Choices {
  return Object.fromEntries(
    offers.flatMap(({ name, about, keys }) =>
      about === undefined ? [] : [[name, { about, asks: questionsIn(keys, "") }]],
    ),
  );
}

/** Keys that may be left out together, as a gust's may, are not asked for. */
function questionsIn(keys: object, prefix: string): Question[] {
  return Object.entries(keys).flatMap(([name, shape]: [string, SchemaShape]) => {
    const key = prefix + name;
    if (shape.entries) return questionsIn(shape.entries, `${key}.`);
    const { question: text, proposal = shape.default, secret = false } = marksOf(shape);
    if (text === undefined) return [];
    return {
      key,
      text,
      proposal: (proposal as string | number | undefined)?.toString(),
      isSecret: secret,
    };
  });
}
