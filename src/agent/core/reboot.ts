import { ignore, messageOf } from "../../base/index.js";
import { runCommand, type StateFile } from "../../host/index.js";
import type { Unit } from "../unit/unit.js";

const SECTION = "agent.reboots";

/** How often a server has had the machine rebooted. A registration is not resumed across that. */
export function rebootsOf(storage: StateFile): number {
  return (storage.read(SECTION) as { count: number } | undefined)?.count ?? 0;
}

/** Runs the reboot command, or else restarts the agent. */
export async function reboot({ config, world }: Unit, storage: StateFile): Promise<void> {
  const { device, lwm2m } = config;
  const { log } = world;
  if (device.rebootCommand) {
    log.info("running the reboot command");
    // The command may leave no time to de-register, and the next start must not resume.
    const reboots = { format: 1, count: rebootsOf(storage) + 1 };
    if (lwm2m.resume) await storage.write({ [SECTION]: reboots }).catch(ignore);
    try {
      await runCommand(device.rebootCommand);
      return;
    } catch (error) {
      log.error(`the reboot command failed: ${messageOf(error)}`);
    }
  }
  log.info("restarting the agent");
  world.restart();
}
