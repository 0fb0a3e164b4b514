// The sources and drivers that are not built in, and so can only be those of users' modules.
import { stripBlockWith } from "../drivers/keys.js";
import { choiceOf, choicesOf, type SchemaShape } from "../schema/shape.js";
import { recordOf, type JsonObject } from "../schema/values.js";
import { windBlockWith } from "../sources/keys.js";
import { BLOCKS, type Blocks } from "./blocks.js";

export interface ForeignChoices {
  readonly sources: readonly string[];
  readonly drivers: readonly string[];
}

/** Those that a file or a patch names, and that these blocks do not know. */
export function foreignChoicesIn(
  { wind, strip }: JsonObject,
  blocks: Blocks = BLOCKS,
): ForeignChoices {
  const unknown = (shape: SchemaShape, ...given: unknown[]): string[] =>
    given
      .map((block) => choiceOf(shape, recordOf(block)))
      .filter((name) => typeof name === "string")
      .filter((name) => !choicesOf(shape).names.includes(name));
  return {
    sources: unknown(blocks.wind.schema, wind, recordOf(wind).fallback),
    drivers: unknown(blocks.strip.schema, strip),
  };
}

export function blocksWith(...choices: ForeignChoices[]): Blocks {
  const all = (kind: keyof ForeignChoices): string[] => [
    ...new Set(choices.flatMap((each) => each[kind])),
  ];
  return { ...BLOCKS, wind: windBlockWith(all("sources")), strip: stripBlockWith(all("drivers")) };
}
