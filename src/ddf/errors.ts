/** A place in a file. Lines and columns count from 1. */
export interface Place {
  readonly file: string;
  readonly line: number;
  readonly column: number;
}

/** A file that the generator cannot use. The message is `file:line:column: cause`. */
export class DdfError extends Error {
  override readonly name = "DdfError";
  readonly code = "BAD_DDF";
  readonly file: string;
  /** Absent, like the column, where the fault is the file's as a whole. */
  readonly line: number | undefined;
  readonly column: number | undefined;

  constructor(where: Place | string, reason: string, options?: ErrorOptions) {
    const place = typeof where === "string" ? undefined : where;
    const label = typeof where === "string" ? where : formatPlace(where);
    super(escapeUnprintable(`${label}: ${reason}`), options);
    this.file = place?.file ?? label;
    this.line = place?.line;
    this.column = place?.column;
  }
}

export function formatPlace({ file, line, column }: Place): string {
  return `${file}:${line}:${column}`;
}

export function placeOf(file: string, text: string, offset: number): Place {
  const lines = text.slice(0, offset).split(/\r\n?|\n/);
  return { file, line: lines.length, column: (lines.at(-1)?.length ?? 0) + 1 };
}

/** Text from a DDF, cut to a length that suits a message. */
export function excerpt(text: string): string {
  return JSON.stringify(text.length > 60 ? `${text.slice(0, 60)}...` : text);
}

/** Spells out what would steer a terminal, end a line or reorder text in an editor. */
export function escapeUnprintable(text: string): string {
  return text.replace(
    /[\p{Cc}\p{Cf}\p{Cs}\p{Zl}\p{Zp}]/gu,
    (character) => `\\u{${character.codePointAt(0)?.toString(16)}}`,
  );
}
