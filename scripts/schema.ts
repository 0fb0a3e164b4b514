import { mkdirSync, writeFileSync } from "node:fs";
import path from "node:path";
import { toJsonSchema } from "@valibot/to-json-schema";
import { format } from "prettier";
import { FileSchema } from "../src/agent/settings/blocks.js";

export const schemaFile = path.resolve(import.meta.dirname, "../assets/config.schema.json");

/** The configuration file's JSON Schema, for editors. */
export function schemaText(): Promise<string> {
  const schema = { title: "windstrip configuration", ...toJsonSchema(FileSchema) };
  return format(JSON.stringify(schema), { parser: "json", printWidth: 100 });
}

if (process.argv[1] === import.meta.filename) {
  mkdirSync(path.dirname(schemaFile), { recursive: true });
  writeFileSync(schemaFile, await schemaText());
}
