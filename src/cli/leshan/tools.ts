import { execFile } from "node:child_process";
import { existsSync } from "node:fs";
import path from "node:path";
import { stripVTControlCharacters } from "node:util";
import { LeshanError } from "./errors.js";

const MIN_JAVA_VERSION = 17;
const TOOL_TIMEOUT_MS = 15 * 60_000;
const INSTALL_JAVA = "Debian or Ubuntu: sudo apt install default-jdk; macOS: brew install openjdk";

/** A short run gains nothing from the optimising compiler or a parallel collector. */
export const QUICK_START_FLAGS = [
  "-XX:TieredStopAtLevel=1",
  "-XX:+UseSerialGC",
  "-XX:-UsePerfData",
];

export interface ToolContext {
  readonly env: NodeJS.ProcessEnv;
  readonly signal?: AbortSignal;
}

export interface ToolResult {
  readonly outcome: "succeeded" | "failed" | "missing";
  readonly output: string;
}

/** Runs a command to its end. Rejects only when aborted. */
export async function runTool(
  command: string,
  args: readonly string[],
  { env, signal }: ToolContext,
  cwd?: string,
): Promise<ToolResult> {
  const result = await new Promise<ToolResult>((resolve) => {
    const options = { env, signal, cwd, timeout: TOOL_TIMEOUT_MS, maxBuffer: 16 << 20 };
    const child = execFile(command, args, options, (error, stdout, stderr) => {
      const output = stripVTControlCharacters(stdout + stderr).trim();
      if (!error) resolve({ outcome: "succeeded", output });
      else if (error.code === "ENOENT") resolve({ outcome: "missing", output });
      else resolve({ outcome: "failed", output: output || error.message });
    });
    child.stdin?.end();
  });
  signal?.throwIfAborted();
  return result;
}

/** The `java` of JAVA_HOME or else of PATH, whichever is new enough. */
export async function findJava(context: ToolContext): Promise<string> {
  const home = context.env.JAVA_HOME && path.resolve(context.env.JAVA_HOME, "bin", "java");
  let found = "none was found";
  for (const java of home && existsSync(home) ? [home, "java"] : ["java"]) {
    const { output } = await runTool(java, ["-version"], context);
    const version = /version "(?:1\.)?(\d+)/.exec(output)?.[1];
    if (Number(version) >= MIN_JAVA_VERSION) return java;
    if (version) found = `this is Java ${version}`;
  }
  throw new LeshanError(
    "java-missing",
    `Leshan needs Java ${MIN_JAVA_VERSION} or later, and ${found}. Install it (${INSTALL_JAVA}).`,
  );
}
