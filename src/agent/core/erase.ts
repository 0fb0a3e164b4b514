// What a Factory Reset must reach besides the state itself.
import { readdir } from "node:fs/promises";
import path from "node:path";
import { errnoOf, syncFolder } from "../../base/index.js";
import { inTime, remove } from "../../firmware/index.js";
import { SECRETS_FOLDER } from "../../host/index.js";
import { CREDENTIALS_FOLDER } from "./accounts/copied-credentials.js";

/** Damaged states that were set aside, and the tokens that a server's secrets may have got. */
const LEFT_OVER = /^(state\.json(\.bak)?\.damaged-\d+|oidc-token.*)$/;

/** In the state folder, whose state and secrets are reset by those who hold them. */
export function eraseLeftovers(stateDir: string): Promise<void> {
  return eraseIn(stateDir, (name) => LEFT_OVER.test(name));
}

/** In a copy that a rollback would put back. The last good configuration is the owner's, and stays. */
export async function eraseSavedState(folder: string): Promise<void> {
  // The state goes first, or a power cut could leave accounts without their keys.
  await eraseIn(folder, (name) => name.startsWith("state.json"));
  await eraseIn(folder, (name) => name !== SECRETS_FOLDER);
  await eraseIn(
    path.join(folder, SECRETS_FOLDER),
    (name) => name === CREDENTIALS_FOLDER || name.startsWith("settings.json"),
  );
}

async function eraseIn(folder: string, isMeant: (name: string) => boolean): Promise<void> {
  const erase = async (): Promise<void> => {
    const names = (await readdir(folder)).filter(isMeant);
    for (const name of names) await remove(path.join(folder, name));
    if (names.length > 0) await syncFolder(folder);
  };
  await inTime(folder, erase()).catch((error: unknown) => {
    if (errnoOf(error) !== "ENOENT" && errnoOf(error) !== "ENOTDIR") throw error;
  });
}
