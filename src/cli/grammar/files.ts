import type { Command } from "commander";
import { LOCAL_FILE } from "../config/choice.js";
import { commandWithFile, examples, lazy, thenExit, withFile } from "./parts.js";

export function addFileCommands(program: Command): void {
  commandWithFile(
    program,
    "init",
    `the file to create, or - for standard output (default: ${LOCAL_FILE})`,
  )
    .description("write a commented configuration, or convert a uun-windsurfguru one")
    .option("--from <file>", "the configuration to convert")
    .addHelpText("after", examples("init", "init windstrip.json --from config.json"))
    .action(lazy(async () => (await import("../commands/init.js")).init));
  commandWithFile(program, "check", "the configuration")
    .description("report every fault in a configuration")
    .addHelpText("after", examples("check windstrip.json"))
    .action(thenExit(withFile(async () => (await import("../commands/check.js")).check)));
  commandWithFile(program, "preview", "the configuration")
    .description("draw what the strip shows for one wind, or for the whole scale")
    .option("--wind <knots>", "the wind speed")
    .option("--gust <knots>", "the gust")
    .option("--direction <degrees>", "where the wind comes from: degrees, or a point such as NW")
    .option("--plain", "print only the pixel line")
    .addHelpText("after", examples("preview", "preview --config windstrip.json --wind 22 --plain"))
    .action(withFile(async () => (await import("../commands/preview.js")).preview));
  program
    .command("generate")
    .description("turn DDF files into typed object definitions")
    .argument("<ddf-file...>")
    .requiredOption("--out <dir>", "the folder for the modules, one for each object")
    .option("--js", "write JavaScript with declarations")
    .option("--stub", "also write a working starter implementation of each")
    .addHelpText("after", examples("generate 3303.xml --out src/objects --stub"))
    .action(lazy(async () => (await import("../commands/generate.js")).generate));
}
