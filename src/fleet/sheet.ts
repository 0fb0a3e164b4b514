import { parse } from "csv-parse/sync";
import { messageOf } from "../base/index.js";
import { FleetError } from "./errors.js";

const DELIMITERS = [",", ";", "\t", "|"];
/** In the order of preference, as `spelling` gives them. */
const ENDPOINT_HEADINGS = [
  "endpoint",
  "lwm2m.endpoint",
  "endpointname",
  "unit",
  "unitname",
  "name",
];
const IDENTITY_HEADINGS = ["identity", "pskidentity", "lwm2m.psk.identity"];
const CONFIGURATION_KEY = /^[a-z][a-z\d]*(\.[a-z][a-z\d]*)+$/i;
/** What a spreadsheet makes of a long number, such as an IMEI. */
const ROUNDED_NUMBER = /^\d[.,]\d+E\+\d+$/i;
const ONE_OR_THOUSAND = /^[1-9]\d{0,2}[.,]000$/;
const THOUSANDS = /^([1-9]\d{0,2})[.,'\s](\d{3})$/;
/** These take no fraction, so a separator in them can only part thousands. */
const WHOLE_NUMBER_KEY = /(pixels|Milliamps|(?<!hold)Seconds)$/i;
const TOTAL = /^((grand )?totals?|sum|summe|celkem|```):?$/i;

export interface SheetUnit {
  readonly endpoint: string;
  readonly identity?: string;
  /** Text by configuration key, such as `strip.pixels`. */
  readonly settings: readonly (readonly [key: string, text: string])[];
  readonly line?: number;
}

interface Row {
  readonly cells: readonly string[];
  readonly line: number;
}

/**
 * Reads units from CSV: one column of names, or a row of headings and the rows below it. Whatever
 * stands above the headings is a title. `unused` names the columns that mean nothing here.
 */
export function readSheet(text: string): { units: SheetUnit[]; unused: string[] } {
  if (/^\s*(\{|\[\s*["{])/.test(text)) throw new FleetError("input", "it is JSON, not CSV");
  // Excel's own hint.
  const [hint = "", named] = /^"?sep=(.)"?(?=[\r\n])/i.exec(text) ?? [];
  let failure: unknown;
  const tables = (named ? [named] : DELIMITERS).flatMap((delimiter) => {
    try {
      return { delimiter, rows: rowsOf(text.slice(hint.length), delimiter) };
    } catch (error) {
      failure ??= error;
      return [];
    }
  });
  const [best] = tables
    .map((table) => ({ ...table, at: table.rows.findIndex((row) => endpointColumn(row) >= 0) }))
    .flatMap(({ delimiter, rows, at }) => {
      const [headings, ...below] = at < 0 ? [] : rows.slice(at);
      return headings ? { delimiter, headings, below } : [];
    })
    .sort((a, b) => b.headings.cells.length - a.headings.cells.length);
  if (best) return unitsUnder(best.headings, best.below, best.delimiter);

  const isList = tables.every(({ rows }) => rows.every(({ cells }) => cells.length === 1));
  if (failure) throw new FleetError("input", `it is not valid CSV: ${messageOf(failure)}`);
  if (!isList) throw new FleetError("input", 'no column has the heading "endpoint": add one');
  const rows = tables.map((table) => table.rows).sort((a, b) => lengthOf(a) - lengthOf(b))[0] ?? [];
  return unitsUnder({ cells: ["endpoint"], line: 0 }, rows, ",");
}

function lengthOf(rows: readonly Row[]): number {
  return rows.reduce((sum, { cells }) => sum + cells.join("").length, 0);
}

/** Without empty rows, comments, and the empty cells that end a row. */
function rowsOf(text: string, delimiter: string): Row[] {
  const rows: Row[] = [];
  parse(text, {
    delimiter,
    record_delimiter: ["\r\n", "\n", "\r"],
    relax_column_count: true,
    relax_quotes: true,
    ltrim: true,
    comment: "#",
    comment_no_infix: true,
    on_record(record: string[], { lines }) {
      const cells = record.map((cell) =>
        cell
          .normalize()
          .replace(/[\u200b\ufeff]/g, "")
          .trim(),
      );
      cells.length = cells.findLastIndex(Boolean) + 1;
      if (cells.length > 0) rows.push({ cells, line: lines });
      return null;
    },
  });
  return rows;
}

function spelling(heading: string): string {
  return heading.toLowerCase().replace(/[\s_-]/g, "");
}

/** Undoes the capitals that a heading is given. */
function keyOf(heading: string): string {
  if (heading === heading.toUpperCase()) return heading.toLowerCase();
  return heading.replace(/(^|\.)[A-Z]/g, (start) => start.toLowerCase());
}

/** Any other text stays as it is. */
function plainNumber(cell: string, key: string, delimiter: string): string {
  const text = WHOLE_NUMBER_KEY.test(key) ? cell.replace(THOUSANDS, "$1$2") : cell;
  // Spreadsheets divide by semicolons where the comma is the decimal sign.
  return delimiter === ";" ? text.replace(/^(-?\d+),(\d+)$/, "$1.$2") : text;
}

function columnOf({ cells }: Row, headings: readonly string[]): number {
  const spelt = cells.map(spelling);
  return headings.map((heading) => spelt.indexOf(heading)).find((at) => at >= 0) ?? -1;
}

function endpointColumn(row: Row): number {
  return columnOf(row, ENDPOINT_HEADINGS);
}

function unitsUnder(
  headings: Row,
  rows: readonly Row[],
  delimiter: string,
): ReturnType<typeof readSheet> {
  const endpointAt = endpointColumn(headings);
  const identityAt = columnOf(headings, IDENTITY_HEADINGS);
  const isKey = (heading: string, at: number): boolean =>
    at !== endpointAt && at !== identityAt && CONFIGURATION_KEY.test(heading);
  const twice = headings.cells.find(
    (heading, at) => heading && headings.cells.indexOf(heading) < at,
  );
  if (twice) throw new FleetError("input", `two columns have the heading "${twice}"`);

  const units = rows
    // Sheets that were joined repeat their headings.
    .filter(({ cells }) => cells.join() !== headings.cells.join())
    .map(({ cells, line }): SheetUnit => {
      const fault = (cause: string): Error => new FleetError("input", `line ${line}: ${cause}`);
      const endpoint = cells[endpointAt] ?? "";
      const identity = cells[identityAt] || undefined;
      if (cells.length > headings.cells.length) {
        throw fault(`there are more cells than headings: put a cell with "${delimiter}" in quotes`);
      }
      if (endpoint === "") throw fault("the endpoint is empty");
      if (TOTAL.test(endpoint)) throw fault(`"${endpoint}" is no unit: remove that row`);
      const rounded = [endpoint, identity].find((cell) => ROUNDED_NUMBER.test(cell ?? ""));
      if (rounded) throw fault(`the spreadsheet has rounded ${rounded}: format the column as text`);
      const settings = headings.cells.flatMap((heading, at) => {
        const cell = cells[at];
        if (!cell || !isKey(heading, at)) return [];
        if (ONE_OR_THOUSAND.test(cell))
          throw fault(`${cell} can be read in two ways: drop the separator`);
        return [[keyOf(heading), plainNumber(cell, heading, delimiter)] as const];
      });
      return { endpoint, identity, settings, line };
    });
  const unused = headings.cells.filter(
    (heading, at) => heading && at !== endpointAt && at !== identityAt && !isKey(heading, at),
  );
  return { units, unused };
}
