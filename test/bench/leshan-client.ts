import { existsSync } from "node:fs";
import path from "node:path";
import { cacheFolder, fillEntry, inTurn } from "../../src/cli/leshan/cache.js";
import { buildLauncher, fingerprint } from "../support/leshan-launcher.js";
import { findJava } from "../../src/cli/leshan/tools.js";
import { PSK, type Contender } from "./contenders.js";

const SOURCES = ["BenchClient.java", "pom.xml"].map((name) =>
  path.join(import.meta.dirname, "clients/leshan", name),
);

async function ownClient(java: string) {
  const cache = cacheFolder(process.env);
  const entry = path.join(cache, `bench-client-${await fingerprint(SOURCES)}`);
  const build = (folder) => buildLauncher(SOURCES, folder, java, { env: process.env }, () => {});
  if (!existsSync(entry)) await inTurn(cache, undefined, () => fillEntry(entry, build));
  const classPath = [path.join(entry, "classes"), path.join(entry, "lib", "*")];
  return ["-cp", classPath.join(path.delimiter), "BenchClient"];
}

/** Leshan's demo client from LESHAN_CLIENT_JAR, or else a minimal one on its client library. */
export async function leshanClient(): Promise<Contender> {
  const java = await findJava({ env: process.env });
  const jar = process.env.LESHAN_CLIENT_JAR;
  const program = jar ? ["-jar", path.resolve(jar), "-lh", "127.0.0.1"] : await ownClient(java);
  const plain = ({ uri }) => [java, ...program, "-n", "bench", "-u", uri];
  return {
    name: jar ? "Leshan's demo client" : "Leshan's client library",
    plain,
    secure: (place) => [...plain(place), "-i", PSK.identity, "-p", PSK.key],
  };
}
