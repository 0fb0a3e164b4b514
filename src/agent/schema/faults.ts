/** Something wrong or doubtful. It never holds a secret, and is safe to print. */
export interface Fault {
  readonly severity: "error" | "warning";
  /** A key path such as `display.segments[1].colour`, a flag or a variable. Empty: the whole. */
  readonly path: string;
  readonly file?: string;
  readonly line?: number;
  readonly cause: string;
  readonly remedy: string;
}

export type Checked<T> =
  | { readonly ok: true; readonly value: T }
  | { readonly ok: false; readonly faults: readonly Fault[] };

/** Keys and array indices from the top of a file, or the name of a flag or variable alone. */
export type KeyPath = readonly (string | number)[];

export type FaultLocation = Pick<Fault, "path" | "file" | "line">;

const MAX_FAULTS = 100;
const MAX_REASONS = 3;

/** The configuration cannot be used. The message lists every fault, fit for the terminal. */
export class ConfigError extends Error {
  override readonly name = "ConfigError";
  readonly code = "CONFIG_INVALID";

  constructor(
    readonly faults: readonly Fault[],
    readonly warnings: readonly Fault[] = [],
  ) {
    super(formatFaults(inFileOrder([...faults, ...warnings])));
  }
}

/** Collects what the checks find, so that one run reports all of it. */
export class Findings {
  /** Turns a path into what the user wrote, and where. */
  locate: (path: KeyPath) => FaultLocation = (path) => ({ path: spellPath(path) });
  private readonly found = { error: [] as Fault[], warning: [] as Fault[] };
  private readonly faultyPaths: KeyPath[] = [];

  get errors(): Fault[] {
    return inFileOrder(this.found.error);
  }

  get warnings(): Fault[] {
    return inFileOrder(this.found.warning);
  }

  error(path: KeyPath, cause: string, remedy: string): void {
    if (this.isFull("error")) return;
    this.faultyPaths.push(path);
    this.add({ severity: "error", ...this.locate(path), cause, remedy });
  }

  warn(path: KeyPath, cause: string, remedy: string): void {
    if (this.isFull("warning")) return;
    this.add({ severity: "warning", ...this.locate(path), cause, remedy });
  }

  add(fault: Fault): void {
    if (this.isFull(fault.severity)) return;
    this.found[fault.severity].push(fault);
  }

  isFull(severity: Fault["severity"]): boolean {
    return this.found[severity].length >= MAX_FAULTS;
  }

  /** Lets a check keep quiet about what only follows from an error at or under `path`. */
  hasError(path: KeyPath): boolean {
    return this.faultyPaths.some((faulty) => path.every((key, index) => faulty[index] === key));
  }

  verdict<T>(value: T | undefined): Checked<T> {
    const faults = this.errors;
    return value === undefined || faults.length > 0 ? { ok: false, faults } : { ok: true, value };
  }

  /** @throws ConfigError unless all is well. */
  valueOrThrow<T>(value: T | undefined): T {
    const verdict = this.verdict(value);
    return verdict.ok ? verdict.value : this.fail();
  }

  fail(): never {
    throw new ConfigError(this.errors, this.warnings);
  }
}

function inFileOrder(faults: readonly Fault[]): Fault[] {
  return faults.toSorted((a, b) => (a.line ?? 0) - (b.line ?? 0));
}

/** Escapes what could steer a terminal or hide in one. */
function printable(text: string): string {
  return text.replace(
    // eslint-disable-next-line no-control-regex
    /[\x00-\x1f\x7f-\xa0\u200b-\u200f\u2028-\u202e\u2066-\u2069\ufeff]/g,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

export function quote(text: string, maxLength = 40): string {
  const cut = text.length > maxLength ? `${text.slice(0, maxLength)}...` : text;
  return printable(JSON.stringify(cut));
}

export function spellPath(path: KeyPath): string {
  return path
    .map((key, index) => {
      if (typeof key === "number") return `[${key}]`;
      if (!/^[\w$-]{1,40}$/.test(key)) return `[${quote(key)}]`;
      return index === 0 ? key : `.${key}`;
    })
    .join("");
}

function summary({ path, cause }: Fault): string {
  return path === "" ? cause : `${path}: ${cause}`;
}

/** Two lines for each fault: `file:line: error: key: cause`, then the remedy. */
export function formatFaults(faults: readonly Fault[]): string {
  return faults
    .map((fault) => {
      const place = [fault.file, fault.line].filter((part) => part !== undefined).join(":");
      const heading = [printable(place), fault.severity, summary(fault)].filter(Boolean).join(": ");
      return `${heading}\n  ${fault.remedy}`;
    })
    .join("\n");
}

/** One short line, for a diagnostic payload. */
export function reasonOf(faults: readonly Fault[]): string {
  const more = faults.length > MAX_REASONS ? [`and ${faults.length - MAX_REASONS} more`] : [];
  return [...faults.slice(0, MAX_REASONS).map(summary), ...more].join("; ");
}
