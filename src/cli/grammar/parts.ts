import type { Command } from "commander";
import { chosenFile } from "../config/choice.js";

/** By then a failure has been reported, and a process that nothing keeps has ended by itself. */
const EXIT_DELAY_MS = 200;

export function examples(...lines: string[]): string {
  return `\nExamples:\n${lines.map((line) => `  windstrip ${line}`).join("\n")}`;
}

/** Each command's code is loaded only when it runs. */
export function lazy<Arguments extends unknown[]>(
  load: () => Promise<(...args: Arguments) => unknown>,
): (...args: Arguments) => Promise<void> {
  return async (...args) => void (await (await load())(...args));
}

/** For a flag that may be given several times. */
export function collect(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}

/** A command that takes the configuration as an argument or by --config. */
export function commandWithFile(parent: Command, name: string, file: string): Command {
  return parent.command(name).argument("[file]", file).option("--config <file>", "the same");
}

/** The action of a `commandWithFile`, which gets the result of `chosenFile` as `config`. */
export function withFile<Options extends { config?: string }>(
  load: () => Promise<(options: Options) => unknown>,
  ignored?: readonly string[],
): (file: string | undefined, options: Options) => Promise<void> {
  return async (file, options) => {
    const config = chosenFile(file, options.config, ignored);
    await lazy(load)({ ...options, config });
  };
}

/** For an action that may load users' modules, whose timers and sockets would keep the process. */
export function thenExit<Arguments extends unknown[]>(
  action: (...args: Arguments) => Promise<void>,
): (...args: Arguments) => Promise<void> {
  const flushed = (stream: NodeJS.WriteStream): Promise<unknown> =>
    new Promise((resolve) => stream.write("", resolve));
  const exit = (): void =>
    void Promise.all([process.stdout, process.stderr].map(flushed)).then(() => process.exit());
  return (...args) => action(...args).finally(() => setTimeout(exit, EXIT_DELAY_MS).unref());
}
