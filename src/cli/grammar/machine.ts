import type { Command } from "commander";
import { LOCAL_FILE, SERVICE_FILE } from "../config/choice.js";
import { collect, commandWithFile, examples, thenExit, withFile } from "./parts.js";

const FILE = `the configuration (default: ${SERVICE_FILE})`;

export function addMachineCommands(program: Command): void {
  commandWithFile(program, "setup", FILE)
    .description("ask for the LEDs, the wind and the server, then start the service")
    .option("--driver <name>", "the LEDs: neopixel, ddp, i2c, gpio or virtual")
    .option("--pixels <count>", "how many")
    .option("--gpio <number>", "a neopixel strip's data pin")
    .option("--colour-order <order>", "such as grb, rgb or grbw")
    .option("--leds <names>", "for the gpio driver, with commas")
    .option("--source <name>", "the wind source; its keys go in --set")
    .option("--set <key=value>", "any key of the file; may be repeated", collect)
    .option("--server <uri>", "the LwM2M server, or none; for coaps://, a key is made")
    .option("--endpoint <name>", "the name to register under (default: the host's)")
    .option("--psk-identity <id>", "the key's identity (default: the endpoint)")
    .option("--psk-key-file <file>", "a key in hex, in place of a new one")
    .option("--metered", "a lifetime of an hour, to save data")
    .option("--watchdog", "let the hardware watchdog reset the machine if it hangs")
    .option("--boot-settings", "add what the LEDs need to the Pi's boot files")
    .option("--no-start", "leave the service as it is")
    .option("--yes", "keep every value")
    .addHelpText(
      "after",
      `\nWith any of these flags it asks nothing, and keeps what is not given.\n${examples(
        "setup",
        "setup --driver neopixel --pixels 60 --boot-settings --source weatherlink --set wind.host=192.168.1.20",
        "setup --server coaps://leshan.example --endpoint pier --metered",
      )}`,
    )
    .action(
      thenExit(
        withFile(async () => (await import("../commands/setup/setup.js")).setup, [LOCAL_FILE]),
      ),
    );
  commandWithFile(program, "test-strip", FILE)
    .description("light the LEDs, to see their count, direction and colour order")
    .option("--seconds <each>", "how long each pattern shows", "3")
    .addHelpText("after", examples("test-strip", "test-strip windstrip.json --seconds 10"))
    .action(
      thenExit(
        withFile(async () => (await import("../commands/test-strip.js")).testStrip, [LOCAL_FILE]),
      ),
    );
  commandWithFile(program, "doctor", FILE)
    .description("name the first thing that is wrong, from the board to Register")
    .option("--state-dir <dir>", "the state folder of an agent that was started by hand")
    .addHelpText("after", examples("doctor", "doctor windstrip.json"))
    .action(
      thenExit(
        withFile(async () => (await import("../commands/doctor/doctor.js")).doctor, [LOCAL_FILE]),
      ),
    );
}
