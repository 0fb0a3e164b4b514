import { Command, CommanderError } from "commander";
import { thisInstallation } from "../agent/index.js";
import type { Launch } from "../firmware/index.js";
import { ExitCode } from "./failure.js";
import { addAgentCommands } from "./grammar/agent.js";
import { addFileCommands } from "./grammar/files.js";
import { addFirmwareCommands } from "./grammar/firmware.js";
import { addFleetCommands } from "./grammar/fleet.js";
import { addMachineCommands } from "./grammar/machine.js";
import { addModuleCommands } from "./grammar/module.js";
import { examples } from "./grammar/parts.js";

/** Runs the command that `argv` names. A wrong command line is explained, not thrown. */
export async function dispatch(argv: string[], launch?: Launch): Promise<void> {
  const program = new Command("windstrip")
    .description("Shows the wind on an LED strip, and is managed over LwM2M.")
    .version(thisInstallation().version)
    // Leaves --version after a command to that command.
    .enablePositionalOptions()
    .showHelpAfterError("Add --help for the options and examples.")
    .exitOverride()
    .addHelpText(
      "after",
      `${examples("demo", "preview --wind 22", "run --config windstrip.json")}\n
Exit codes: 0 done, 1 failed, 2 wrong command line or configuration, 3 no agent is running,
4 some of a fleet's units were not reached.`,
    );
  addMachineCommands(program);
  addAgentCommands(program, launch);
  addFileCommands(program);
  addModuleCommands(program);
  addFirmwareCommands(program);
  addFleetCommands(program);
  try {
    await program.parseAsync(argv);
  } catch (error) {
    if (!(error instanceof CommanderError)) throw error;
    if (error.exitCode !== 0) process.exitCode = ExitCode.usage;
  }
}
