import { LeshanError } from "./errors.js";
import { QUICK_START_FLAGS, runTool, type ToolContext } from "./tools.js";

export const PLUGIN = "org.apache.maven.plugins:maven-dependency-plugin:3.6.1";

/** Copies one artefact, named group:name:version[:jar:classifier], into `folder`. */
export function fetchArtefact(
  artefact: string,
  folder: string,
  context: ToolContext,
): Promise<void> {
  const goal = [`${PLUGIN}:copy`, `-Dartifact=${artefact}`, "-Dmdep.stripVersion=true"];
  return maven(goal, folder, context);
}

/** Runs a goal of the dependency plugin, which copies into `folder`. */
export async function maven(goal: string[], folder: string, context: ToolContext): Promise<void> {
  const env = { MAVEN_OPTS: QUICK_START_FLAGS.join(" "), ...context.env };
  const args = ["--batch-mode", "--quiet", ...goal, `-DoutputDirectory=${folder}`];
  const { outcome, output } = await runTool("mvn", args, { ...context, env }, folder);
  if (outcome === "missing") {
    throw new LeshanError(
      "maven-missing",
      "Leshan is downloaded through Maven, and mvn was not found. Install it (Debian or Ubuntu: " +
        "sudo apt install maven; macOS: brew install maven), or set LESHAN_JAR to Leshan's demo jar.",
    );
  }
  if (outcome === "failed") {
    const said = /^\[ERROR\] (.+?)(?: -> \[Help \d+\])?$/m.exec(output)?.[1] ?? output.slice(-1000);
    throw new LeshanError("download-failed", `Leshan could not be downloaded. Maven said: ${said}`);
  }
}
