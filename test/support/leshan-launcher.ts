// The Leshan of the tests: its demo jar 2.0.0-M18 where Maven serves that, and else the launcher in
// test/fixtures/leshan, which puts the demo's REST routes on Leshan's own libraries.
import { createHash } from "node:crypto";
import { copyFile, mkdir, readdir, readFile, rm } from "node:fs/promises";
import path from "node:path";
import { demoEdition, type Edition, type LeshanProgram } from "../../src/cli/leshan/editions.js";
import { fetchArtefact, maven, PLUGIN } from "../../src/cli/leshan/maven.js";
import { obtainLeshan, type ObtainOptions } from "../../src/cli/leshan/obtain.js";
import { QUICK_START_FLAGS, runTool, type ToolContext } from "../../src/cli/leshan/tools.js";
import { LEGACY_PROPERTIES_FILE } from "./leshan-settings.js";

const ECLIPSE_COMPILER = "org.eclipse.jdt:ecj:3.33.0";

const ROLES = {
  server: {
    jarVariable: "LESHAN_JAR",
    demo: "leshan-demo-server",
    mainClass: "windstrip.leshan.ServerMain",
    description: "Leshan 2.0.0-M18 with the tests' launcher",
    flags: ["-xcert", "--awake-ms"],
  },
  bootstrap: {
    jarVariable: "LESHAN_BS_JAR",
    demo: "leshan-demo-bsserver",
    mainClass: "windstrip.leshan.BootstrapMain",
    description: "Leshan's bootstrap server 2.0.0-M4 with the tests' launcher",
    flags: ["-xcert"],
  },
};

export type LeshanRole = keyof typeof ROLES;

export interface TestLeshan extends LeshanProgram {
  /** One of Leshan's own demo jars, rather than our launcher. */
  readonly official: boolean;
  /** The file in its working folder from which it takes Californium's settings. */
  readonly propertiesFile: string;
}

/** `editions` stands in for the usual choice. */
export async function obtainTestLeshan(
  role: LeshanRole,
  options: ObtainOptions = {},
): Promise<TestLeshan> {
  const { jarVariable, demo } = ROLES[role];
  const editions = options.editions ?? [
    demoEdition(demo, "2.0.0-M18"),
    await launcherEdition(role, options.onProgress ?? (() => {})),
  ];
  const program = await obtainLeshan({ ...options, jarVariable, editions });
  const official = program.javaArguments.includes("-jar");
  const modern = official ? program.flags.includes("-xcert") : role === "server";
  const modernFile = `Californium3.${role === "server" ? "server" : "bsserver"}.properties`;
  return { ...program, official, propertiesFile: modern ? modernFile : LEGACY_PROPERTIES_FILE };
}

async function launcherEdition(role: LeshanRole, onProgress): Promise<Edition> {
  const { mainClass, description, flags } = ROLES[role];
  const sources = [];
  for (const part of ["common", role]) {
    const folder = path.resolve(import.meta.dirname, "../fixtures/leshan", part);
    const names = (await readdir(folder)).filter((name) => /\.(java|xml)$/.test(name));
    sources.push(...names.sort().map((name) => path.join(folder, name)));
  }
  return {
    description,
    entry: `${role}-launcher-${await fingerprint(sources)}`,
    fill: (folder, java, context) => buildLauncher(sources, folder, java, context, onProgress),
    async open(folder, java) {
      const classPath = [path.join(folder, "classes"), path.join(folder, "lib", "*")];
      const javaArguments = ["-cp", classPath.join(path.delimiter), mainClass];
      return { description, flags, java, javaArguments };
    },
  };
}

export async function fingerprint(sources: readonly string[]): Promise<string> {
  const hash = createHash("sha256");
  for (const file of sources)
    hash.update(`\0${path.basename(file)}\0`).update(await readFile(file));
  return hash.digest("hex").slice(0, 16);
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
  const pom = path.join(folder, "pom.xml");
  await copyFile(
    sources.find((source) => source.endsWith("pom.xml")),
    pom,
  );
  await maven(
    ["-f", pom, `${PLUGIN}:copy-dependencies`, "-DexcludeClassifiers=tests"],
    lib,
    context,
  );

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
    throw new Error(`Leshan's launcher did not compile:\n${output}`);
  }
  await rm(path.join(folder, "ecj.jar"), { force: true });
}

/** The arguments that make `java` a compiler: its own javac, or Eclipse's for a bare runtime. */
async function findCompiler(java: string, folder: string, context: ToolContext): Promise<string[]> {
  const { output } = await runTool(java, ["--list-modules"], context);
  if (/^jdk\.compiler\b/m.test(output)) return ["-m", "jdk.compiler/com.sun.tools.javac.Main"];
  try {
    await fetchArtefact(ECLIPSE_COMPILER, folder, context);
  } catch (cause) {
    const message = "This Java has no compiler, and Maven could not fetch one. Install a JDK.";
    throw Object.assign(new Error(message, { cause }), { code: "compiler-missing" });
  }
  return ["-jar", path.join(folder, "ecj.jar")];
}
