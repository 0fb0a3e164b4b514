import { existsSync } from "node:fs";
import path from "node:path";
import { cacheFolder, fillEntry, inTurn } from "./cache.js";
import { demoJar } from "./demo-jar.js";
import { LeshanError } from "./errors.js";
import { buildLauncher, fingerprint, launcherIn, launcherSources } from "./launcher.js";
import { fetchArtefact } from "./maven.js";
import type { LeshanProgram, LeshanRole } from "./program.js";
import { findJava } from "./tools.js";

const VERSION = "2.0.0-M18";

const demos = {
  server: { variable: "LESHAN_JAR", artefact: "leshan-demo-server", title: "demo server" },
  bootstrap: {
    variable: "LESHAN_BS_JAR",
    artefact: "leshan-demo-bsserver",
    title: "demo bootstrap server",
  },
};

export interface ObtainOptions {
  readonly role: LeshanRole;
  /** The package's `assets` folder. */
  readonly assetsDir: string;
  /** Told of each slow step as it begins; silent when Leshan is already here. */
  readonly onProgress?: (message: string) => void;
  /** Defaults to this process's environment. */
  readonly env?: NodeJS.ProcessEnv;
  readonly signal?: AbortSignal;
}

/**
 * Takes the first of: LESHAN_JAR (LESHAN_BS_JAR for the bootstrap role), the cache, Leshan's demo
 * jar through Maven, and our launcher on Leshan's libraries. Rejects with a LeshanError.
 */
export async function obtainLeshan(options: ObtainOptions): Promise<LeshanProgram> {
  const { role, env = process.env, signal, onProgress = () => {} } = options;
  const { variable, artefact, title } = demos[role];
  const context = { env, signal };
  const java = await findJava(context);

  const ownJar = env[variable];
  if (ownJar) return demoJar(path.resolve(ownJar), `Leshan from ${variable}`, role, java, context);

  const cache = cacheFolder(env);
  const sources = await launcherSources(options.assetsDir, role);
  const demoEntry = path.join(cache, `${artefact}-${VERSION}`);
  const launcherEntry = path.join(cache, `${role}-launcher-${await fingerprint(sources)}`);
  const demoName = `Leshan's ${title} ${VERSION}`;
  const isCached = (): boolean => existsSync(demoEntry) || existsSync(launcherEntry);

  async function download(): Promise<void> {
    try {
      const coordinates = `org.eclipse.leshan:${artefact}:${VERSION}:jar:jar-with-dependencies`;
      await fillEntry(demoEntry, (folder) => fetchArtefact(coordinates, folder, context));
    } catch (error) {
      if (!(error instanceof LeshanError) || error.code !== "download-failed") throw error;
      onProgress("Maven could not get that jar; downloading Leshan's libraries instead");
      await fillEntry(launcherEntry, (folder) =>
        buildLauncher(sources, folder, java, context, onProgress),
      );
    }
  }

  if (!isCached()) {
    onProgress(`Downloading ${demoName} through Maven (kept in ${cache})`);
    await inTurn(cache, signal, async () => {
      if (!isCached()) await download();
    });
  }
  if (!existsSync(demoEntry)) return launcherIn(launcherEntry, role, java);
  const jar = path.join(demoEntry, `${artefact}-jar-with-dependencies.jar`);
  return demoJar(jar, demoName, role, java, context);
}
