// Finds the agents that run on this machine.
import { readdirSync } from "node:fs";
import { tmpdir } from "node:os";
import path from "node:path";
import type { AgentStatus } from "../agent/index.js";
import { queryStatus } from "../host/index.js";
import { SERVICE_FILE, SERVICE_STATE_DIR } from "./config/choice.js";

export const DEMO_FOLDER_PREFIX = "windstrip-demo-";

export interface RunningAgent {
  readonly stateDir: string;
  readonly pid: number;
  readonly status: AgentStatus;
}

/** Where the agent of a file may be. The service's gets its folder from systemd, not from the file. */
export function foldersOf(file: string | undefined, stateDir: string): string[] {
  const mayBeService = file === undefined || path.resolve(file) === SERVICE_FILE;
  return mayBeService ? [stateDir, SERVICE_STATE_DIR] : [stateDir];
}

export function demoFolders(): string[] {
  try {
    const names = readdirSync(tmpdir()).filter((name) => name.startsWith(DEMO_FOLDER_PREFIX));
    return names.map((name) => path.join(tmpdir(), name));
  } catch {
    return [];
  }
}

/** The first that answers. Rejects if none does, but one runs that will not, as another user's. */
export async function findAgent(folders: readonly string[]): Promise<RunningAgent | undefined> {
  let refusal: Error | undefined;
  for (const stateDir of new Set(folders)) {
    try {
      const answer = await queryStatus(stateDir);
      if (answer) return { stateDir, pid: answer.pid, status: answer.status as AgentStatus };
    } catch (error) {
      refusal ??= error as Error;
    }
  }
  if (refusal) throw refusal;
  return undefined;
}
