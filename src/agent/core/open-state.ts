import { errnoOf, ignore, messageOf, type Cancel } from "../../base/index.js";
import { HostError, StateFile } from "../../host/index.js";
import type { World } from "../world.js";

const RETRY_MS = 10 * 60_000;

export interface OpenState {
  readonly storage: StateFile;
  /** Why the unit runs without its state, if it does. */
  readonly fault?: string;
  readonly stop: Cancel;
}

/**
 * A state that cannot be read may be the only copy, so nothing may be written over it. Nor is it a
 * reason to stay dark: the unit runs on the file alone, and starts anew once the state can be read.
 */
export async function openState(stateDir: string, world: World): Promise<OpenState> {
  const { files, clock, log } = world;
  const onDamage = (message: string): void => log.part("state").error(message);
  const open = (): Promise<StateFile> => StateFile.open(stateDir, { files, clock, onDamage });
  try {
    const storage = await open();
    const lost = "remote changes and accounts are lost: no copy of state.json was good";
    return { storage, fault: storage.isLost ? lost : undefined, stop: ignore };
  } catch (error) {
    // A version on trial must not pass without the state.
    if (!(error instanceof HostError && error.code === "unreadable") || world.launch?.trial)
      throw error;
    // A path that leads through a file has never held a state, and no wait will mend it.
    if (errnoOf(error.cause) === "ENOTDIR") throw error;
    const fault = `remote changes and accounts are not in use, and none can be made: ${messageOf(error)}`;
    onDamage(fault);
    let cancel: Cancel | undefined;
    const retry = (): void => {
      cancel = clock.after(RETRY_MS, () => {
        open().then(
          () => cancel && world.restart(),
          () => cancel && retry(),
        );
      });
    };
    retry();
    const stop = (): void => {
      cancel?.();
      cancel = undefined;
    };
    return { storage: StateFile.closed(stateDir, error), fault, stop };
  }
}
