import { FleetError, readSheet, type SheetUnit } from "../../../fleet/index.js";
import { decodeText, printable } from "../../../host/index.js";
import { readGiven } from "../../config/given.js";
import { UsageError } from "../../failure.js";
import { warn } from "../../terminal.js";

const MAX_BYTES = 4 * 1024 * 1024;

/** The units of a CSV file. A code page is never guessed at, since a name must be exact. */
export function unitsInFile(file: string, encoding: string | undefined): SheetUnit[] {
  const fault = (cause: string): Error => new UsageError(printable(`${file}: ${cause}`));
  const bytes = readGiven(file);
  if (bytes.length > MAX_BYTES) throw fault("it is larger than 4 MiB");
  if (/^(504b0304|d0cf11e0)/.test(bytes.toString("hex", 0, 4))) {
    throw fault("it is a workbook: save it as CSV");
  }
  const { text, guessedAt } = encoding ? { text: decodeAs(encoding, bytes) } : decodeText(bytes);
  try {
    const { units, unused } = readSheet(text);
    const isDoubtful = (unit: SheetUnit): boolean => /[^ -~]/.test(JSON.stringify(unit));
    const doubtful = guessedAt === undefined ? undefined : units.find(isDoubtful);
    if (doubtful) {
      const remedy = 'save it as "CSV UTF-8", or add --encoding windows-1250 or the like';
      throw fault(`line ${doubtful.line} has accents in an unknown code page: ${remedy}`);
    }
    if (units.length === 0) throw fault("it names no unit");
    if (unused.length > 0) warn(`${file}: these columns are not used: ${unused.join(", ")}`);
    return units;
  } catch (error) {
    throw error instanceof FleetError ? fault(error.message) : error;
  }
}

function decodeAs(encoding: string, bytes: Uint8Array): string {
  try {
    // Without `stream`, some releases of Node take Windows-1252 for Latin-1.
    return new TextDecoder(encoding).decode(bytes, { stream: true });
  } catch (cause) {
    throw new UsageError("--encoding takes a name such as windows-1250", { cause });
  }
}
