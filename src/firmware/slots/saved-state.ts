import { readdir, rename, stat } from "node:fs/promises";
import path from "node:path";
import { errnoOf, isRecord, makePrivateFolder, syncFolder } from "../../base/index.js";
import { chunksOf, isTransient, remove, writeNewFile } from "../files.js";
import { type ParsedObject, readObject } from "../json.js";
import { type Layout, PROBATION_FOLDER, PROBATION_STATE } from "./layout.js";

/** Copies the named parts of the state folder aside, while no agent runs. */
export async function saveState(layout: Layout, names: readonly string[]): Promise<void> {
  await remove(layout.savedState);
  await makePrivateFolder(layout.savedState);
  for (const name of names) {
    await copy(path.join(layout.stateDir, name), path.join(layout.savedState, name));
  }
  await syncFolder(layout.savedState);
}

/** Puts them back, and removes those that did not exist. May be repeated after an interruption. */
export async function restoreState(layout: Layout, names: readonly string[]): Promise<void> {
  // Without the copy, the state as it is now is better than none.
  if (!(await kindOf(layout.savedState))) return;
  const staged = path.join(layout.savedState, ".restoring");
  for (const name of names) {
    const target = path.join(layout.stateDir, name);
    await remove(staged);
    const kind = await copy(path.join(layout.savedState, name), staged);
    if (kind !== "file" || (await kindOf(target)) === "folder") await remove(target);
    if (kind) await rename(staged, target);
  }
  await syncFolder(layout.stateDir);
}

/** Whether a named file, or a section of it, has moved to a format that the copy's owner may refuse. */
export async function hasNewerFormat(layout: Layout, names: readonly string[]): Promise<boolean> {
  for (const name of names) {
    const saved = formatsIn(await readObject(path.join(layout.savedState, name)));
    const present = formatsIn(await readObject(path.join(layout.stateDir, name)));
    if ([...present].some(([part, format]) => format > (saved.get(part) ?? 1))) return true;
  }
  return false;
}

function formatsIn(file: ParsedObject | undefined): Map<string, number> {
  const parts = Object.entries({ ...(isRecord(file?.sections) && file.sections), "": file });
  return new Map(
    parts.flatMap(([name, part]) =>
      isRecord(part) && typeof part.format === "number" ? [[name, part.format]] : [],
    ),
  );
}

type Kind = "file" | "folder" | undefined;

/** Copies a file or a folder, if there is one, and syncs all but the folder that it goes into. */
export async function copy(from: string, to: string): Promise<Kind> {
  const kind = await kindOf(from);
  if (kind === "file") await writeNewFile(to, chunksOf(from));
  if (kind === "folder") {
    await makePrivateFolder(to);
    for (const name of await readdir(from)) await copy(path.join(from, name), path.join(to, name));
    await syncFolder(to);
  }
  return kind;
}

async function kindOf(file: string): Promise<Kind> {
  try {
    return (await stat(file)).isDirectory() ? "folder" : "file";
  } catch (error) {
    if (errnoOf(error) === "ENOENT") return undefined;
    throw error;
  }
}

/** The folders that hold, or may hold, a state that a rollback would put back. */
export async function savedStatesOf(layout: Layout): Promise<string[]> {
  const slots = await readdir(layout.slots).catch((error: unknown) => {
    if (isTransient(error)) throw error;
    return [];
  });
  const inSlot = (slot: string): string =>
    path.join(layout.slots, slot, PROBATION_FOLDER, PROBATION_STATE);
  return [layout.savedState, ...slots.map(inSlot)];
}
