/** The code of a system error, such as `ENOENT`. */
export function errnoOf(error: unknown): string | undefined {
  return (error as NodeJS.ErrnoException | undefined)?.code;
}

/** What went wrong, in words. It is never empty. */
export function messageOf(error: unknown): string {
  if (!(error instanceof Error)) return String(error) || "no reason given";
  if (error.message !== "") return error.message;
  // Node reports a name whose addresses all failed as an AggregateError without a message.
  const causes: unknown[] = error instanceof AggregateError ? error.errors : [];
  return [...new Set(causes.map(messageOf))].join("; ") || errnoOf(error) || error.name;
}

/** For clean-ups whose failure changes nothing that we could act on. */
export function ignore(): undefined {
  return undefined;
}
