import { ignore, type Cancel } from "../../base/index.js";
import type { Client } from "../../lwm2m/index.js";
import type { Unit } from "../unit/unit.js";
import type { Troubles } from "./troubles.js";

const RETRY_MS = 60_000;

/** Reports the settings whose secrets cannot be read, and puts them in force once they can. */
export function watchLostSecrets(unit: Unit, client: Client, troubles: Troubles): Cancel {
  const { settings, world } = unit;
  let cancel: Cancel | undefined;
  let isStopped = false;
  const retry = async (): Promise<void> => {
    if (!(await settings.findSecrets()) || isStopped) return;
    await client.transact(settings, () => settings.stageFile(settings.document.file));
    world.log.part("settings").info("the secrets of the remote settings can be read again");
  };
  const follow = (): void => {
    const { fault } = settings;
    troubles.set("secrets", fault);
    cancel?.();
    if (fault === undefined || isStopped) return;
    cancel = world.clock.after(RETRY_MS, () => void retry().catch(ignore).then(follow));
  };
  if (settings.fault !== undefined) world.log.part("settings").error(settings.fault);
  follow();
  const unsubscribe = settings.onChange(follow);
  return () => {
    isStopped = true;
    unsubscribe();
    cancel?.();
  };
}
