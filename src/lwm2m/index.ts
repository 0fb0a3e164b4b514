export type { DataType, ObjectDefinition, Range, ResourceDefinition } from "./model/definition.js";
export type * from "./options.js";
