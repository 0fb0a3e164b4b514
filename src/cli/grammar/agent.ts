import type { Command } from "commander";
import type { Launch } from "../../firmware/index.js";
import { flagName, RUN_FLAGS, type RunOptions } from "../run-flags.js";
import { commandWithFile, examples, lazy, withFile } from "./parts.js";

export function addAgentCommands(program: Command, launch: Launch | undefined): void {
  const file = "the configuration, in our format or uun-windsurfguru's";
  const run = commandWithFile(program, "run", file).description("run the agent");
  for (const [option, [value, help]] of Object.entries(RUN_FLAGS)) {
    run.option(`--${flagName(option)} <${value}>`, help);
  }
  run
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
    .description("run a simulated unit with an LwM2M server of its own")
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
