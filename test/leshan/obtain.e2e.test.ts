import { mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import path from "node:path";
import { afterEach, beforeEach, describe, expect, it } from "vitest";
import { obtainLeshan } from "../../src/cli/leshan/index.js";
import { obtainTestLeshan } from "../support/leshan-launcher.js";
import { haveLeshan } from "../support/leshan.js";

let folder;

beforeEach(() => {
  folder = mkdtempSync(path.join(tmpdir(), "windstrip-obtain-"));
  mkdirSync(path.join(folder, "bin"));
});
afterEach(() => rmSync(folder, { recursive: true, force: true }));

const forTests = (options): Promise<object> => obtainTestLeshan("server", options);

/** Obtains on a machine whose only commands are these shell scripts. */
function obtainWith(scripts: Record<string, string>, variables = {}, obtain = forTests) {
  for (const [name, script] of Object.entries(scripts)) {
    writeFileSync(path.join(folder, "bin", name), `#!/bin/sh\n${script}\n`, { mode: 0o755 });
  }
  const env = { PATH: path.join(folder, "bin"), XDG_CACHE_HOME: folder, ...variables };
  return obtain({ env });
}

const java = (version: string, help = "") =>
  `if [ "$1" = -version ]; then echo 'openjdk version "${version}"' >&2; else echo '${help}'; fi`;
const failure = (code: string, words: RegExp) => ({ code, message: expect.stringMatching(words) });
const cached = () => readdirSync(path.join(folder, "windstrip/leshan"));

describe("obtaining Leshan", () => {
  it("says to install Java when there is none", async () => {
    await expect(obtainWith({})).rejects.toMatchObject(
      failure("java-missing", /Java 17.*apt install/),
    );
  });

  it.each([
    ["1.8.0_402", 8],
    ["11.0.22", 11],
  ])("says that Java %s is too old", async (version, major) => {
    await expect(obtainWith({ java: java(version) })).rejects.toMatchObject(
      failure("java-missing", new RegExp(`this is Java ${major}\\.`)),
    );
  });

  it("says to install Maven when there is none", async () => {
    await expect(obtainWith({ java: java("21") })).rejects.toMatchObject(
      failure("maven-missing", /apt install maven/),
    );
  });

  it("passes on what Maven said, and caches nothing", async () => {
    const mvn = "echo '[ERROR] The repository is unreachable -> [Help 1]'; exit 1";
    await expect(obtainWith({ java: java("17.0.2"), mvn })).rejects.toMatchObject(
      failure("download-failed", /Maven said: The repository is unreachable$/),
    );
    expect(cached()).toEqual([]);
  });

  it("says to install a JDK when neither Java nor Maven has a compiler", async () => {
    const mvn = 'case "$*" in *copy-dependencies*) ;; *) exit 1 ;; esac';
    await expect(obtainWith({ java: java("17"), mvn })).rejects.toMatchObject(
      failure("compiler-missing", /Install a JDK/),
    );
  });

  it("prefers the demo jar, and then needs Maven no more", async () => {
    const scripts = { java: java("17", "-wp -xcert"), mvn: "exit 0" };
    const first = await obtainWith(scripts);
    expect(first).toMatchObject({ official: true, description: "Leshan's demo server 2.0.0-M18" });
    expect(await obtainWith({ ...scripts, mvn: "exit 1" })).toEqual(first);
  });

  it("gives the demo Leshan's older server where Maven lacks the newer, and compiles nothing", async () => {
    const mvn = 'case "$*" in *leshan-server-demo:2.0.0-M4:*) ;; *) exit 1 ;; esac';
    expect(await obtainWith({ java: java("17", "-wp"), mvn }, {}, obtainLeshan)).toMatchObject({
      description: "Leshan's demo server 2.0.0-M4",
    });
    expect(cached()).toEqual(["leshan-server-demo-2.0.0-M4"]);
  });

  it("takes LESHAN_JAR without Maven, learning its flags from its help", async () => {
    const scripts = { java: java("17", " -wp,--webport <arg>\n -cert <arg>") };
    expect(await obtainWith(scripts, { LESHAN_JAR: "/opt/leshan.jar" })).toMatchObject({
      javaArguments: expect.arrayContaining(["-jar", "/opt/leshan.jar"]),
      flags: ["-wp", "--webport", "-cert"],
      propertiesFile: "Californium.properties",
    });
  });

  it("says why a LESHAN_JAR does not run", async () => {
    const scripts = { java: java("17", "Error: Unable to access jarfile") };
    await expect(obtainWith(scripts, { LESHAN_JAR: "/opt/none.jar" })).rejects.toMatchObject(
      failure("jar-unusable", /none\.jar.*Unable to access/),
    );
  });

  it.skipIf(!haveLeshan())(
    "fills an empty cache once, however many ask",
    { timeout: 300_000 },
    async () => {
      const env = { ...process.env, XDG_CACHE_HOME: folder, LESHAN_JAR: "" };
      const progress = [];
      const obtain = () =>
        obtainTestLeshan("server", { env, onProgress: (step) => progress.push(step) });

      const [first, second] = await Promise.all([obtain(), obtain()]);
      expect(second).toEqual(first);
      expect(cached()).toHaveLength(1);
      expect(progress[0]).toMatch(/^Downloading Leshan/);
      expect(progress.filter((step) => step.startsWith("Compiling"))).toHaveLength(
        first.official ? 0 : 1,
      );

      progress.length = 0;
      expect(await obtain()).toEqual(first);
      expect(progress).toEqual([]);
    },
  );
});
