import type { TableName, Tables } from "./tables.js";

type StoredValue =
  string | number | boolean | { base64: string } | { members: [number, unknown][] };
type StoredTable = Record<string, Record<string, StoredValue>>;

/** The tables as JSON: instances by ID, resources by key. */
export type StoredTables = Record<TableName, StoredTable> & Omit<Tables, TableName>;

function encodeValue(value: unknown): StoredValue {
  if (value instanceof Uint8Array) return { base64: Buffer.from(value).toString("base64") };
  if (value instanceof Map) return { members: [...(value as Map<number, unknown>)] };
  return value as StoredValue;
}

function decodeValue(value: StoredValue): unknown {
  if (typeof value !== "object") return value;
  return "base64" in value ? Buffer.from(value.base64, "base64") : new Map(value.members);
}

function encodeTable(table: ReadonlyMap<number, object>): StoredTable {
  const stored: StoredTable = {};
  for (const [id, row] of table) {
    const fields = Object.entries(row)
      .filter(([, value]) => value !== undefined)
      .sort(([a], [b]) => (a < b ? -1 : 1));
    stored[id] = Object.fromEntries(fields.map(([key, value]) => [key, encodeValue(value)]));
  }
  return stored;
}

function decodeTable(stored: StoredTable): Map<number, object> {
  const table = new Map<number, object>();
  for (const [id, row] of Object.entries(stored)) {
    const fields = Object.entries(row).map(([key, value]) => [key, decodeValue(value)] as const);
    table.set(Number(id), Object.fromEntries(fields));
  }
  return table;
}

export function encodeTables(tables: Tables): StoredTables {
  return {
    security: encodeTable(tables.security),
    server: encodeTable(tables.server),
    access: encodeTable(tables.access),
    bootstrapped: tables.bootstrapped,
    ...(tables.rulesWithdrawn && { rulesWithdrawn: true }),
  };
}

/** May throw on data that `encodeTables` did not make. */
export function decodeTables(stored: StoredTables): Tables {
  return {
    security: decodeTable(stored.security),
    server: decodeTable(stored.server),
    access: decodeTable(stored.access),
    bootstrapped: stored.bootstrapped,
    rulesWithdrawn: stored.rulesWithdrawn,
  };
}

/** The secret references anywhere in stored data, even if the rest of it makes no sense. */
export function referencesIn(stored: unknown): string[] {
  if (typeof stored !== "object" || stored === null) return [];
  return Object.entries(stored).flatMap(([key, value]) =>
    key === "secretReference" && typeof value === "string" ? [value] : referencesIn(value),
  );
}
