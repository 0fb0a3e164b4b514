// The demo's unit is `windstrip run` in a process of its own, since an update may replace that process.
import path from "node:path";
import { print } from "../terminal.js";
import { spawnTethered } from "../tethered-process.js";
import type { DemoPlace } from "./server.js";

const ERASE_LINE = "\r\x1b[2K";
/** Longer than the agent gives its own stop. */
const STOP_TIMEOUT_MS = 15_000;
/** No others, so that the demo never reaches for a real server, state folder or systemd. */
const PASSED_VARIABLES =
  /^(PATH|HOME|TMPDIR|XDG_CACHE_HOME|TERM|NO_COLOR|TZ|LANG|LD_LIBRARY_PATH)$/;

export const UNIT_CONFIG = {
  wind: { source: "simulated" },
  strip: { pixels: 18 },
  display: {
    gust: { colour: "white" },
    direction: {
      firstLed: 16,
      lastLed: 17,
      sectors: [
        { name: "offshore", from: 20, to: 160, colour: "red", action: "blink" },
        { name: "onshore", from: 160, to: 20, colour: "cyan" },
      ],
    },
  },
};

/** Runs until the user ends the demo or the unit ends by itself. Resolves with the demo's exit code. */
export async function runUnit(
  flags: readonly string[],
  { root, folder, signal }: DemoPlace,
): Promise<number> {
  const command = [process.execPath, path.join(root, "dist/windstrip.cjs"), "run", ...flags];
  const variables = Object.entries(process.env).filter(([name]) => PASSED_VARIABLES.test(name));
  const env = Object.fromEntries(variables);
  const unit = spawnTethered(command, folder, { env, sharesTerminal: true });
  signal.addEventListener("abort", () => {
    unit.kill("SIGTERM");
    setTimeout(() => unit.kill(), STOP_TIMEOUT_MS).unref();
  });
  await unit.exited;
  return unit.exitCode() ?? (signal.aborted ? 0 : 1);
}

/** The unit draws its strip on the terminal's last line. This takes that line until its next frame. */
export function printOverStrip(first: string, ...rest: string[]): void {
  const hasStrip = process.stdout.isTTY && process.env.TERM !== "dumb";
  print(hasStrip ? ERASE_LINE + first : first, ...rest);
}
