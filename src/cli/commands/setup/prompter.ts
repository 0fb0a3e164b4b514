import { createInterface } from "node:readline";
import { printable } from "../../../host/index.js";
import { UsageError } from "../../failure.js";

/** Whoever answers. `ask` resolves with `fallback` for an empty line. */
export interface Prompter {
  ask(question: string, fallback?: string): Promise<string>;
}

/** Also takes answers from a pipe, one a line. */
export function terminalPrompter(): Prompter & { close(): void } {
  const terminal = createInterface({ input: process.stdin, output: process.stdout });
  const lines = terminal[Symbol.asyncIterator]();
  // While it reads a terminal, Ctrl-C arrives here and not as a signal.
  terminal.on("SIGINT", () => process.kill(process.pid, "SIGINT"));
  let isClosed = false;
  terminal.on("close", () => (isClosed = true));
  return {
    async ask(question, fallback = "") {
      const prompt = printable(`${question}${fallback && ` [${fallback}]`}: `);
      if (isClosed) {
        process.stdout.write(prompt);
      } else {
        terminal.setPrompt(prompt);
        terminal.prompt();
      }
      const line = await lines.next();
      if (!process.stdin.isTTY || line.done) process.stdout.write("\n");
      if (!line.done) return line.value.trim() || fallback;
      throw new UsageError(
        "the answers ended, and nothing was changed. With flags, setup asks nothing",
      );
    },
    close: () => terminal.close(),
  };
}

export async function confirm(
  prompter: Prompter,
  question: string,
  fallback: boolean,
): Promise<boolean> {
  for (;;) {
    const answer = await prompter.ask(`${question} (y/n)`, fallback ? "y" : "n");
    if (/^(y|yes|n|no)$/i.test(answer)) return /^y/i.test(answer);
  }
}
