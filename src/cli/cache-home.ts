import { homedir } from "node:os";
import path from "node:path";

/** The user's folder for what can be made again. */
export function cacheHome(env: NodeJS.ProcessEnv): string {
  const base = env.XDG_CACHE_HOME || path.join(env.HOME || homedir(), ".cache");
  return path.resolve(base, "windstrip");
}
