import { ignore, type Cancel } from "../../base/index.js";
import type { Client } from "../../lwm2m/index.js";
import type { Unit } from "../unit/unit.js";

const RETRY_MS = 60_000;

/**
 * A trial's verdict takes effect even if the disk refuses it, and a spent secret may fail to be
 * removed. This stores the settings again until the disk has caught up. Returns what ends that.
 */
export function storeLater({ settings, world }: Unit, client: Client): Cancel {
  let cancel: Cancel | undefined;
  let isStopped = false;
  const retryLater = (): void => {
    if (isStopped) return;
    cancel ??= world.clock.after(RETRY_MS, () => {
      cancel = undefined;
      if (!settings.isAheadOfDisk) return;
      void client
        .transact(settings, () => settings.stageAgain())
        .catch(ignore)
        .then(retryLater);
    });
  };
  settings.onDiskRefusal = retryLater;
  if (settings.isAheadOfDisk) retryLater();
  return () => {
    isStopped = true;
    cancel?.();
  };
}
