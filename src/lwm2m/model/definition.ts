/** The data types of LwM2M 1.1 (Core, appendix C). */
export type DataType =
  | "string"
  | "integer"
  | "unsigned"
  | "float"
  | "boolean"
  | "opaque"
  | "time"
  | "objlnk"
  | "corelnk";

/** Inclusive bounds. */
export interface Range {
  readonly min: number;
  readonly max: number;
}

/** One resource of an object, as `windstrip generate` writes it. */
export interface ResourceDefinition {
  readonly id: number;
  readonly name: string;
  /** Empty for a resource that only a bootstrap server may touch. */
  readonly operations: "R" | "W" | "RW" | "E" | "";
  readonly multiple: boolean;
  readonly mandatory: boolean;
  /** "none" for an executable resource, and only for it. */
  readonly type: DataType | "none";
  /** Bounds of a number. An integer that has them is always a `number`, never a `bigint`. */
  readonly range?: Range;
  /** Bounds of the length, in bytes, of a string or an opaque value. */
  readonly length?: Range;
  readonly units?: string;
}

/** An object, as `windstrip generate` writes it. */
export interface ObjectDefinition {
  readonly id: number;
  readonly name: string;
  /** The object's own version, such as "1.1". */
  readonly version: string;
  readonly multiple: boolean;
  readonly mandatory: boolean;
  /** By the name that handlers use. */
  readonly resources: Readonly<Record<string, ResourceDefinition>>;
}
