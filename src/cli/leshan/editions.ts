import path from "node:path";
import { LeshanError } from "./errors.js";
import { fetchArtefact } from "./maven.js";
import { QUICK_START_FLAGS, runTool, type ToolContext } from "./tools.js";

/** A Leshan on this machine, ready to start. */
export interface LeshanProgram {
  /** For the user, such as "Leshan's demo server 2.0.0-M18". */
  readonly description: string;
  /** The `java` command, and the arguments that name what it runs. */
  readonly java: string;
  readonly javaArguments: readonly string[];
  /** The flags it takes: they differ between Leshan's versions. */
  readonly flags: readonly string[];
}

/** One Leshan that Maven may be able to get. */
export interface Edition {
  readonly description: string;
  /** The name of its folder in the cache. */
  readonly entry: string;
  fill(folder: string, java: string, context: ToolContext): Promise<void>;
  open(folder: string, java: string, context: ToolContext): Promise<LeshanProgram>;
}

export function demoEdition(artefact: string, version: string): Edition {
  const description = `Leshan's demo server ${version}`;
  const coordinates = `org.eclipse.leshan:${artefact}:${version}:jar:jar-with-dependencies`;
  const jar = `${artefact}-jar-with-dependencies.jar`;
  return {
    description,
    entry: `${artefact}-${version}`,
    fill: (folder, _java, context) => fetchArtefact(coordinates, folder, context),
    open: (folder, java, context) => demoJar(path.join(folder, jar), description, java, context),
  };
}

/** Not every Maven repository serves the newer one. */
export const DEMO_SERVERS = [
  demoEdition("leshan-demo-server", "2.0.0-M18"),
  demoEdition("leshan-server-demo", "2.0.0-M4"),
] as const;

/** Learns from the jar's own --help which flags it takes. */
export async function demoJar(
  jar: string,
  description: string,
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
  return { description, java, javaArguments, flags };
}
