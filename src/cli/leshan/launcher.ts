import { createHash } from "node:crypto";
import { copyFile, mkdir, readdir, readFile, rm } from "node:fs/promises";
import path from "node:path";
import { LeshanError } from "./errors.js";
import { fetchArtefact, fetchDependencies } from "./maven.js";
import { LEGACY_PROPERTIES_FILE, type LeshanProgram, type LeshanRole } from "./program.js";
import { compilerMissing, QUICK_START_FLAGS, runTool, type ToolContext } from "./tools.js";

const ECLIPSE_COMPILER = "org.eclipse.jdt:ecj:3.33.0";

const launchers = {
  server: {
    mainClass: "windstrip.leshan.ServerMain",
    description: "Leshan 2.0.0-M18 with windstrip's launcher",
    propertiesFile: "Californium3.server.properties",
    flags: ["-xcert", "--awake-ms"],
  },
  bootstrap: {
    mainClass: "windstrip.leshan.BootstrapMain",
    description: "Leshan's bootstrap server 2.0.0-M4 with windstrip's launcher",
    propertiesFile: LEGACY_PROPERTIES_FILE,
    flags: ["-xcert"],
  },
};

/** The files under assets/leshan that make up one role's launcher. */
export async function launcherSources(assetsDir: string, role: LeshanRole): Promise<string[]> {
  const sources = [];
  for (const part of ["common", role]) {
    const folder = path.resolve(assetsDir, "leshan", part);
    const names = (await readdir(folder)).filter((name) => /\.(java|xml|html|js)$/.test(name));
    sources.push(...names.sort().map((name) => path.join(folder, name)));
  }
  return sources;
}

export async function fingerprint(sources: readonly string[]): Promise<string> {
  const hash = createHash("sha256");
  for (const file of sources)
    hash.update(`\0${path.basename(file)}\0`).update(await readFile(file));
  return hash.digest("hex").slice(0, 16);
}

export function launcherIn(folder: string, role: LeshanRole, java: string): LeshanProgram {
  const { mainClass, ...traits } = launchers[role];
  const classPath = [path.join(folder, "classes"), path.join(folder, "lib", "*")];
  const javaArguments = ["-cp", classPath.join(path.delimiter), mainClass];
  return { ...traits, role, official: false, java, javaArguments };
}

/** Fills the empty `folder` with Leshan's libraries and the launcher compiled against them. */
export async function buildLauncher(
  sources: readonly string[],
  folder: string,
  java: string,
  context: ToolContext,
  onProgress: (message: string) => void,
): Promise<void> {
  const lib = path.join(folder, "lib");
  const classes = path.join(folder, "classes");
  await Promise.all([mkdir(lib), mkdir(classes)]);
  // Maven reads a copy of the pom, since the installed package may be read-only.
  for (const file of sources.filter((source) => !source.endsWith(".java"))) {
    await copyFile(
      file,
      path.join(file.endsWith("pom.xml") ? folder : classes, path.basename(file)),
    );
  }
  await fetchDependencies(path.join(folder, "pom.xml"), lib, context);

  onProgress("Compiling the launcher");
  const jars = (await readdir(lib)).map((name) => path.join(lib, name));
  const { outcome, output } = await runTool(
    java,
    [
      ...QUICK_START_FLAGS,
      ...(await findCompiler(java, folder, context)),
      ...["-source", "17", "-target", "17", "-encoding", "UTF-8", "-proc:none", "-nowarn"],
      ...["-cp", jars.join(path.delimiter), "-d", classes],
      ...sources.filter((source) => source.endsWith(".java")),
    ],
    context,
  );
  if (outcome !== "succeeded") {
    throw new LeshanError("compile-failed", `Leshan's launcher did not compile:\n${output}`);
  }
  await rm(path.join(folder, "ecj.jar"), { force: true });
}

/** The arguments that make `java` a compiler: its own javac, or Eclipse's for a bare runtime. */
async function findCompiler(java: string, folder: string, context: ToolContext): Promise<string[]> {
  const { output } = await runTool(java, ["--list-modules"], context);
  if (/^jdk\.compiler\b/m.test(output)) return ["-m", "jdk.compiler/com.sun.tools.javac.Main"];
  try {
    await fetchArtefact(ECLIPSE_COMPILER, folder, context);
  } catch (error) {
    throw error instanceof LeshanError ? compilerMissing(error) : error;
  }
  return ["-jar", path.join(folder, "ecj.jar")];
}
