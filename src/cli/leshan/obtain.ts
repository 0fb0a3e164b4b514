import { existsSync } from "node:fs";
import path from "node:path";
import { cacheFolder, fillEntry, inTurn } from "./cache.js";
import { DEMO_SERVERS, demoJar, type Edition, type LeshanProgram } from "./editions.js";
import { LeshanError } from "./errors.js";
import { findJava } from "./tools.js";

export interface ObtainOptions {
  /** In the order of preference. Default: Leshan's demo servers. */
  readonly editions?: readonly Edition[];
  /** The variable that may name a demo jar to take instead. Default: LESHAN_JAR. */
  readonly jarVariable?: string;
  /** Told of each slow step as it begins; silent when Leshan is already here. */
  readonly onProgress?: (message: string) => void;
  /** Defaults to this process's environment. */
  readonly env?: NodeJS.ProcessEnv;
  readonly signal?: AbortSignal;
}

/**
 * Takes the jar that the variable names, else the first edition in the cache, else the first that
 * Maven can get. Rejects with a LeshanError.
 */
export async function obtainLeshan(options: ObtainOptions = {}): Promise<LeshanProgram> {
  const { editions = DEMO_SERVERS, jarVariable = "LESHAN_JAR", env = process.env } = options;
  const { signal, onProgress } = options;
  const context = { env, signal };
  const java = await findJava(context);
  const ownJar = env[jarVariable];
  if (ownJar) return demoJar(path.resolve(ownJar), `Leshan from ${jarVariable}`, java, context);

  const cache = cacheFolder(env);
  const folderOf = ({ entry }: Edition): string => path.join(cache, entry);
  const cached = (): Edition | undefined => editions.find((each) => existsSync(folderOf(each)));

  async function download(): Promise<Edition> {
    let failure: unknown;
    for (const edition of editions) {
      onProgress?.(
        failure
          ? `Maven could not get it; downloading ${edition.description} instead`
          : `Downloading ${edition.description} through Maven (kept in ${cache})`,
      );
      try {
        await fillEntry(folderOf(edition), (folder) => edition.fill(folder, java, context));
        return edition;
      } catch (error) {
        if (!(error instanceof LeshanError) || error.code !== "download-failed") throw error;
        failure = error;
      }
    }
    throw failure;
  }

  const edition = cached() ?? (await inTurn(cache, signal, async () => cached() ?? download()));
  return edition.open(folderOf(edition), java, context);
}
