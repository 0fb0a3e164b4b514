import type { Command } from "commander";
import { examples, lazy } from "./parts.js";

export function addModuleCommands(program: Command): void {
  program
    .command("module")
    .description("write a module of your own: another sensor, wind source or LED driver")
    .command("new")
    .description("write a working module, with its DDF file and a test")
    .argument("<name>", "its name, and that of its new folder")
    .addHelpText("after", examples("module new thermometer"))
    .action(lazy(async () => (await import("../commands/module/new.js")).newModule));
}
