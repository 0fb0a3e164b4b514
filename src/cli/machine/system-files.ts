import { existsSync } from "node:fs";
import { chmod, chown, mkdir, readFile, rename } from "node:fs/promises";
import path from "node:path";
import { errnoOf, stage, stagedName, syncFolder, systemFiles, unstage } from "../../base/index.js";
import { printable } from "../../host/index.js";
import { cannotWrite } from "../failure.js";

export const PWM_DROP_IN = "/etc/systemd/system/windstrip.service.d/setup.conf";
export const WATCHDOG_DROP_IN = "/etc/systemd/system.conf.d/windstrip-watchdog.conf";

export const PWM_DROP_IN_TEXT = `# From "windstrip setup": the PWM driver maps the Pi's memory, and so needs root.
[Service]
User=root
DynamicUser=no
CapabilityBoundingSet=CAP_SYS_RAWIO CAP_DAC_OVERRIDE CAP_IPC_LOCK
DevicePolicy=auto
DeviceAllow=
`;

export const WATCHDOG_DROP_IN_TEXT = `# From "windstrip setup": the board resets itself when the system hangs.
[Manager]
# A Pi's watchdog counts to 15 s at most.
RuntimeWatchdogSec=14
`;

interface Access {
  readonly mode: number;
  readonly groupId?: number;
}

export const BOOT_FILE: Access = { mode: 0o755 };

/** Replaces a file whole or not at all, already with its rights. */
export async function install(
  file: string,
  text: string | Uint8Array,
  { mode, groupId }: Access,
): Promise<void> {
  try {
    await makeOpenFolder(path.dirname(file));
    await stage(file, text, systemFiles);
    if (groupId !== undefined) await chown(stagedName(file), -1, groupId);
    await chmod(stagedName(file), mode).catch(unlessFat);
    await rename(stagedName(file), file);
    await syncFolder(path.dirname(file));
  } catch (error) {
    await unstage(file, systemFiles);
    throw cannotWrite(printable(file), error);
  }
}

/** Whatever the umask, the service must be able to enter it. */
export async function makeOpenFolder(folder: string): Promise<void> {
  if (await mkdir(folder, { recursive: true })) await chmod(folder, 0o755);
}

/** Keeps a boot file as it was before `setup` first changed it. */
export async function keepOriginal(file: string): Promise<string> {
  const copy = `${file}.before-windstrip`;
  if (!existsSync(copy)) await install(copy, await readFile(file), BOOT_FILE);
  return copy;
}

/** The boot partition has no rights to set. */
function unlessFat(error: unknown): void {
  if (errnoOf(error) !== "EPERM") throw error;
}
