import type { Command } from "commander";
import type { Launch } from "../../firmware/index.js";
import type { RunOptions } from "../commands/run.js";
import { commandWithFile, examples, lazy, withFile } from "./parts.js";

export function addAgentCommands(program: Command, launch: Launch | undefined): void {
  commandWithFile(program, "run", "the configuration, in our format or uun-windsurfguru's")
    .description("run the agent")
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
    .action(
      withFile(async () => {
        const { run } = await import("../commands/run.js");
        return (options: RunOptions) => run(options, launch);
      }),
    );
  program
    .command("demo")
    .description("run a simulated unit with a Leshan server of its own")
    .option("--page <port>", "the status page's port (default: any free one)")
    .addHelpText("after", examples("demo", "demo --page 8080"))
    .action(lazy(async () => (await import("../commands/demo.js")).demo));
  commandWithFile(program, "status", "a configuration that names the state folder")
    .description("show the running agent: yours, the service's or the demo's")
    .option("--state-dir <dir>", "the agent's state folder")
    .option("--json", "print JSON")
    .addHelpText("after", examples("status", "status --state-dir /var/lib/windstrip --json"))
    .action(withFile(async () => (await import("../commands/status.js")).status, []));
  commandWithFile(program, "darken", "the configuration")
    .description("switch the LEDs off, unless an agent runs")
    .option("--state-dir <dir>", "the agent's state folder")
    .addHelpText("after", examples("darken /etc/windstrip/config.json"))
    .action(withFile(async () => (await import("../commands/darken.js")).darken));
}
