import type { Command } from "commander";
import { collect, commandWithFile, examples, lazy, withFile } from "./parts.js";

const UNITS = "names, with * and ? as wildcards (default: all)";

function toLeshan(command: Command): Command {
  return command
    .option(
      "--leshan <url>",
      "Leshan's web address (default: WINDSTRIP_LESHAN, or http://localhost:8080)",
    )
    .option("--login <user:password>", "for a proxy in front of it (or WINDSTRIP_LESHAN_LOGIN)")
    .option(
      "--header <name: value>",
      "likewise; may be repeated (or WINDSTRIP_LESHAN_HEADER)",
      collect,
    );
}

function inWaves(command: Command): Command {
  return toLeshan(command)
    .option("--waves <sizes>", "units or per cent in each wave; the last repeats", "1,10,100")
    .option("--wait <seconds>", "how long a unit may take to give its outcome", "1800")
    .option("--dry-run", "show the waves, and change nothing")
    .option("--json", "print each unit's outcome as JSON, and the progress to standard error");
}

export function addFleetCommands(program: Command): void {
  const fleet = program.command("fleet").description("manage many units through Leshan's REST API");
  toLeshan(fleet.command("list"))
    .description("show each unit's version, mode, wind and last error")
    .argument("[unit...]", UNITS)
    .option("--json", "print JSON")
    .addHelpText(
      "after",
      examples("fleet list", "fleet list --leshan https://leshan.example 'pier-*' --json"),
    )
    .action(lazy(async () => (await import("../commands/fleet/list.js")).list));
  toLeshan(fleet.command("add"))
    .description("make each unit a key and its files, and enter the key in Leshan")
    .argument("[name...]", "endpoint names, a sheet (.csv), and the configuration (.json)")
    .option(
      "--csv <file>",
      "a sheet with the column endpoint, and any of identity and keys such as strip.pixels",
    )
    .option(
      "--encoding <name>",
      "the sheet's code page, such as windows-1250, if it is not Unicode",
    )
    .option(
      "--server <uri>",
      "where units reach Leshan (default: the file's, or DTLS on Leshan's host)",
    )
    .option("--config <file>", "the configuration that each unit's starts from")
    .option("--firmware-key <file>", "a public key to give each unit, for updates")
    .option("--out <dir>", "gets a folder for each unit", "units")
    .option("--dry-run", "show what would be done, and change nothing")
    .addHelpText(
      "after",
      examples(
        "fleet add pier-1 pier-2 --server coaps://leshan.example",
        "fleet add --csv units.csv --config base.json",
      ),
    )
    .action(lazy(async () => (await import("../commands/fleet/add.js")).add));
  inWaves(fleet.command("set"))
    .description("change settings, in waves")
    .argument("<patch>", "JSON in the configuration's keys, a file that holds it, or KEY=VALUE")
    .argument("[unit...]", `further KEY=VALUE, then ${UNITS}`)
    .addHelpText(
      "after",
      examples("fleet set strip.brightness=40", "fleet set patch.json 'pier-*' --dry-run"),
    )
    .action(lazy(async () => (await import("../commands/fleet/roll-out.js")).set));
  inWaves(fleet.command("update"))
    .description("install a signed package, in waves")
    .argument("<package>", "from windstrip firmware pack")
    .argument("[unit...]", UNITS)
    .option("--uri <address>", "where units fetch that package, in place of a push")
    .option("--downgrade", "include units that run a later version")
    .addHelpText(
      "after",
      examples(
        "fleet update 1.2.0.wsfw",
        "fleet update 1.2.0.wsfw --uri https://example.org/1.2.0.wsfw --waves 1,25%",
      ),
    )
    .action(lazy(async () => (await import("../commands/fleet/roll-out.js")).update));
  toLeshan(commandWithFile(fleet, "simulate", "the configuration that each unit starts from"))
    .description("run many virtual units until Ctrl-C, to rehearse with")
    .option("--count <units>", "how many", "10")
    .option("--prefix <text>", "what their names begin with", "sim-")
    .option("--server <uri>", "where they reach Leshan (default: DTLS on Leshan's host)")
    .addHelpText("after", examples("fleet simulate --count 200"))
    .action(withFile(async () => (await import("../commands/fleet/simulate.js")).simulate));
}
