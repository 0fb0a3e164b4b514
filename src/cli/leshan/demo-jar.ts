import { LeshanError } from "./errors.js";
import { LEGACY_PROPERTIES_FILE, type LeshanProgram, type LeshanRole } from "./program.js";
import { QUICK_START_FLAGS, runTool, type ToolContext } from "./tools.js";

/** Learns from the jar's own --help which flags it takes, and so which generation it is. */
export async function demoJar(
  jar: string,
  description: string,
  role: LeshanRole,
  java: string,
  context: ToolContext,
): Promise<LeshanProgram> {
  // The older demos write their JSON by reflection, which Java 17 forbids unless asked.
  const javaArguments = ["--add-opens=java.base/java.util=ALL-UNNAMED", "-jar", jar];
  const help = await runTool(java, [...QUICK_START_FLAGS, ...javaArguments, "--help"], context);
  const flags: string[] = help.output.match(/(?<![\w-])--?[a-z][\w-]*/g) ?? [];
  if (!flags.includes("-wp")) {
    const said = help.output.split("\n")[0] ?? "";
    throw new LeshanError("jar-unusable", `${jar} does not run as a Leshan demo server: ${said}`);
  }
  const modernFile = `Californium3.${role === "server" ? "server" : "bsserver"}.properties`;
  const propertiesFile = flags.includes("-xcert") ? modernFile : LEGACY_PROPERTIES_FILE;
  return { role, official: true, description, java, javaArguments, flags, propertiesFile };
}
