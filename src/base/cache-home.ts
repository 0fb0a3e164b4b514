import { homedir } from "node:os";
import path from "node:path";

/** Environment variables, as in `process.env`. */
export type Environment = Readonly<Record<string, string | undefined>>;

/** The user's folder for what can be made again. */
export function cacheHome(env: Environment = process.env): string {
  // The XDG Base Directory Specification has a relative path ignored.
  const given = env.XDG_CACHE_HOME ?? "";
  const base = path.isAbsolute(given) ? given : path.join(env.HOME || homedir(), ".cache");
  return path.resolve(base, "windstrip");
}
