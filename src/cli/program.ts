import { Command, CommanderError } from "commander";
import { thisInstallation } from "../agent/index.js";
import type { Launch } from "../firmware/index.js";
import { ExitCode } from "./failure.js";

function examples(...lines: string[]): string {
  return `\nExamples:\n${lines.map((line) => `  windstrip ${line}`).join("\n")}`;
}

/** Each command's code is loaded only when it runs. */
function lazy<Arguments extends unknown[]>(
  load: () => Promise<(...args: Arguments) => unknown>,
): (...args: Arguments) => Promise<void> {
  return async (...args) => void (await (await load())(...args));
}

function addAgentCommands(program: Command, launch: Launch | undefined): void {
  program
    .command("run")
    .description("run the agent")
    .option("--config <file>", "the configuration, in our format or uun-windsurfguru's")
    .option("--server <uri>", "the LwM2M server, coap://host:port or coaps://host:port")
    .option("--bootstrap <uri>", "the bootstrap server, in place of --server")
    .option("--endpoint <name>", "the name to register under (default: stable for this machine)")
    .option("--lifetime <seconds>", "the registration's lifetime")
    .option("--psk-identity <id>", "the identity of the pre-shared key")
    .option("--psk-key <hex>", "the pre-shared key (other users can see it: prefer a file)")
    .option("--psk-key-file <file>", "a file that holds the pre-shared key in hex")
    .option("--state-dir <dir>", "where remote changes are kept")
    .option("--page <port>", "serve the status page on this port")
    .option("--log-level <level>", "debug, info, warn or error")
    .option("--log-format <format>", "text or json")
    .addHelpText(
      "after",
      examples(
        "run --config /etc/windstrip/config.json",
        "run --server coap://localhost:5683 --endpoint pier --page 8080",
        "run --server coaps://lwm2m.example --psk-identity pier --psk-key-file pier.key",
      ),
    )
    .action(async (flags: object) => (await import("./commands/run.js")).run(flags, launch));
  program
    .command("demo")
    .description("run a simulated unit with a Leshan server of its own")
    .option("--page <port>", "the status page's port (default: any free one)")
    .addHelpText("after", examples("demo", "demo --page 8080"))
    .action(lazy(async () => (await import("./commands/demo.js")).demo));
  program
    .command("status")
    .description("show the running agent")
    .option("--config <file>", "a configuration that names the state folder")
    .option("--state-dir <dir>", "the agent's state folder")
    .option("--json", "print JSON")
    .addHelpText("after", examples("status", "status --state-dir /var/lib/windstrip --json"))
    .action(lazy(async () => (await import("./commands/status.js")).status));
}

function addFileCommands(program: Command): void {
  program
    .command("init")
    .description("write a commented configuration, or convert a uun-windsurfguru one")
    .argument("[file]", "the file to create, or - for standard output", "windstrip.json")
    .option("--from <file>", "the configuration to convert")
    .addHelpText("after", examples("init", "init windstrip.json --from config.json"))
    .action(lazy(async () => (await import("./commands/init.js")).init));
  program
    .command("check")
    .description("report every fault in a configuration")
    .argument("<file>")
    .addHelpText("after", examples("check windstrip.json"))
    .action(lazy(async () => (await import("./commands/check.js")).check));
  program
    .command("preview")
    .description("draw what the strip shows for one wind, or for the whole scale")
    .option("--config <file>", "the configuration")
    .option("--wind <knots>", "the wind speed")
    .option("--gust <knots>", "the gust")
    .option("--direction <degrees>", "where the wind comes from: degrees, or a point such as NW")
    .option("--plain", "print only the pixel line")
    .addHelpText("after", examples("preview", "preview --config windstrip.json --wind 22 --plain"))
    .action(lazy(async () => (await import("./commands/preview.js")).preview));
  program
    .command("generate")
    .description("turn DDF files into typed object definitions")
    .argument("<ddf-file...>")
    .requiredOption("--out <dir>", "the folder for the modules, one for each object")
    .option("--stub", "also write a working starter implementation of each")
    .addHelpText("after", examples("generate 3303.xml --out src/objects --stub"))
    .action(lazy(async () => (await import("./commands/generate.js")).generate));
}

function addFirmwareCommands(program: Command): void {
  const firmware = program.command("firmware").description("make and check firmware packages");
  firmware
    .command("keygen")
    .description("make a signing key")
    .requiredOption("--out <key>", "the file for the key; the public half goes to <key>.pub")
    .addHelpText("after", examples("firmware keygen --out fleet.key"))
    .action(lazy(async () => (await import("./commands/firmware.js")).keygen));
  firmware
    .command("pack")
    .description("make a signed package")
    .argument("[dir]", "a built windstrip (default: this one), or a file for an install command")
    .requiredOption("--key <key>", "the signing key")
    .requiredOption("--version <version>", "the version that units will report, such as 1.2.0")
    .requiredOption("--out <file>", "the package to write")
    .option("--add-key <public-key>", "a key that units trust once they have installed this")
    .option("--retire-key <public-key>", "a key, or its ID, that they then trust no longer")
    .addHelpText(
      "after",
      examples("firmware pack --key fleet.key --version 1.2.0 --out 1.2.0.wsfw"),
    )
    .action(lazy(async () => (await import("./commands/firmware.js")).pack));
  firmware
    .command("inspect")
    .description("show what a package holds, and check it")
    .argument("<file>")
    .option("--key <public-key>", "check the signature too")
    .addHelpText("after", examples("firmware inspect --key fleet.key.pub 1.2.0.wsfw"))
    .action(lazy(async () => (await import("./commands/firmware.js")).inspect));
}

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
Exit codes: 0 done, 1 failed, 2 wrong command line or configuration, 3 no agent is running.`,
    );
  addAgentCommands(program, launch);
  addFileCommands(program);
  addFirmwareCommands(program);
  try {
    await program.parseAsync(argv);
  } catch (error) {
    if (!(error instanceof CommanderError)) throw error;
    if (error.exitCode !== 0) process.exitCode = ExitCode.usage;
  }
}
