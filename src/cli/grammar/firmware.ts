import type { Command } from "commander";
import { collect, examples, lazy } from "./parts.js";

export function addFirmwareCommands(program: Command): void {
  const firmware = program
    .command("firmware")
    .description("make, check and serve firmware packages");
  firmware
    .command("keygen")
    .description("make a signing key")
    .requiredOption("--out <key>", "the file for the key; the public half goes to <key>.pub")
    .addHelpText("after", examples("firmware keygen --out fleet.key"))
    .action(lazy(async () => (await import("../commands/firmware.js")).keygen));
  firmware
    .command("pack")
    .description("make a signed package")
    .argument("[dir]", "a built windstrip (default: this one), or a file for an install command")
    .requiredOption("--key <key>", "the signing key")
    .requiredOption("--version <version>", "the version that units will report, such as 1.2.0")
    .requiredOption("--out <file>", "the package to write")
    .option(
      "--module <path>",
      "a module's file or folder, to run on each unit; may be repeated",
      collect,
    )
    .option("--add-key <public-key>", "a key that units trust once they have installed this")
    .option("--retire-key <public-key>", "a key, or its ID, that they then trust no longer")
    .addHelpText(
      "after",
      examples(
        "firmware pack --key fleet.key --version 1.2.0 --out 1.2.0.wsfw",
        "firmware pack --key fleet.key --version 1.2.1 --out 1.2.1.wsfw --module thermometer",
      ),
    )
    .action(lazy(async () => (await import("../commands/firmware.js")).pack));
  firmware
    .command("inspect")
    .description("show what a package holds, and check it")
    .argument("<file>")
    .option("--key <public-key>", "check the signature too")
    .addHelpText("after", examples("firmware inspect --key fleet.key.pub 1.2.0.wsfw"))
    .action(lazy(async () => (await import("../commands/firmware.js")).inspect));
  firmware
    .command("serve")
    .description("offer a package for units to pull by CoAP")
    .argument("<package>")
    .requiredOption("--listen <address>", "this machine's address and a UDP port (default: 5683)")
    .addHelpText("after", examples("firmware serve 1.2.0.wsfw --listen 192.0.2.1:5685"))
    .action(lazy(async () => (await import("../commands/firmware-serve.js")).serve));
}
