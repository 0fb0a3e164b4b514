import { closeSync, openSync, statSync } from "node:fs";
import { errnoOf } from "../../base/index.js";
import { readSystemFile } from "../values.js";

/** The first ID that systemd gives to a user it makes up. */
const DYNAMIC_ID = 61_184;

export interface Account {
  readonly user: string;
  /** Besides the user's own. Those that do not exist are ignored. */
  readonly groups: readonly string[];
}

function rowsOf(root: string, file: string): string[][] {
  return (readSystemFile(root, file) ?? "").split("\n").map((line) => line.split(":"));
}

/**
 * The files that an account cannot read, and the folders that it cannot enter. A user that does not
 * exist counts as one that systemd makes up. The kernel itself is asked, so the process must be
 * root's, and is that user's during the call.
 */
export function closedTo(account: Account, files: readonly string[], root = "/"): string[] {
  const { geteuid, getegid, getgroups, seteuid, setegid, setgroups } = process;
  if (!geteuid || !getegid || !getgroups || !seteuid || !setegid || !setgroups) return [];
  const [, , uid = DYNAMIC_ID, gid = DYNAMIC_ID] =
    rowsOf(root, "etc/passwd").find(([name]) => name === account.user) ?? [];
  const groups = rowsOf(root, "etc/group")
    .filter(
      ([name = "", , , members]) =>
        account.groups.includes(name) || members?.split(",").includes(account.user),
    )
    .map(([, , id]) => Number(id));
  const own = { uid: geteuid(), gid: getegid(), groups: getgroups() };
  try {
    setgroups(groups);
  } catch {
    // Root in a container may be unable to become anyone else.
    return [];
  }
  try {
    setegid(Number(gid));
    seteuid(Number(uid));
    return files.filter(isClosed);
  } catch {
    return [];
  } finally {
    seteuid(own.uid);
    setegid(own.gid);
    setgroups(own.groups);
  }
}

function isClosed(file: string): boolean {
  try {
    const found = statSync(file);
    if (found.isFile()) closeSync(openSync(file, "r"));
    else if (found.isDirectory()) statSync(`${file}/.`);
    return false;
  } catch (error) {
    return errnoOf(error) === "EACCES";
  }
}
