import { kindOf, remedy, suggest } from "../../base/index.js";
import { ClientError } from "../errors.js";

export { kindOf, remedy };

/** Names the mistakes in what a program hands to the library. `subject` opens each message. */
export class UsageErrors {
  constructor(private readonly subject: string) {}

  /** For what could never work. */
  refuse(message: string): never {
    throw new ClientError("USAGE", `${this.subject}: ${message}`);
  }

  /** For what a working program may pass, to no effect. */
  warn(message: string): void {
    process.emitWarning(`${this.subject}: ${message}`, { code: "WINDSTRIP_USAGE" });
  }

  warnOfOthers(where: string, given: object, known: readonly string[]): void {
    for (const key of Object.keys(given)) {
      if (!known.includes(key)) this.warn(`${where}${key} has no effect; ${remedy(key, known)}`);
    }
  }
}

/** An object of handlers may hold state and methods of its own, so only a near miss is a mistake. */
export function misspeltMethods(
  given: Record<string, unknown>,
  known: readonly string[],
): string[] {
  return Object.entries(given).flatMap(([key, member]) => {
    const meant = typeof member === "function" && !known.includes(key) && suggest(key, known);
    return meant && !given[meant] ? `${key} is never called; did you mean "${meant}"?` : [];
  });
}
