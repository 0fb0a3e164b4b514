// Real builds, real units and a real Leshan, for the end-to-end tests of updates.
import { cpSync, readdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import path from "node:path";
import { afterAll, beforeAll, expect } from "vitest";
import { generateKey, pack } from "../../src/firmware/tools.js";
import { agentsOfThisFile, COMMAND, eventually, windstrip } from "../support/agent.js";
import { type LeshanServer, startLeshanServer } from "../support/leshan.js";
import { writeTree } from "./fixtures.js";

const ROOT = path.resolve(COMMAND, "../..");
const PSK = "000102030405060708090a0b0c0d0e0f";

const versionIn = (root) => JSON.parse(readFileSync(`${root}/package.json`, "utf8")).version;

export const INSTALLED = versionIn(ROOT);
/** What the new builds log at start, where the installed one says "LEDs". */
export const NEW_BUILD = /windstrip (\S+): 16 lamps/;

/** `ddf` has the texts of further definitions for Leshan. */
export function fleetOfThisFile({ ddf = {} } = {}) {
  const agents = agentsOfThisFile();
  const key = path.join(agents.folder(), "fleet.key");
  let leshan: LeshanServer;
  let count = 0;
  beforeAll(async () => {
    const folder = writeTree(agents.folder(), ddf);
    const options = { ddf: Object.keys(ddf).map((name) => path.join(folder, name)) };
    [leshan] = await Promise.all([startLeshanServer(options), generateKey(key)]);
  });
  afterAll(() => leshan?.stop());

  function installation(root = ROOT) {
    const folder = agents.folder();
    const filter = (file) => !/\.map$|\.d\.ts$|dist\/(types$|library-)/.test(file);
    for (const name of ["dist", "package.json"]) {
      cpSync(path.join(root, name), path.join(folder, name), { recursive: true, filter });
    }
    return folder;
  }

  /** Packs a changed build. `atImport` and `atStart` are code that it runs at those times. */
  async function build(
    version: string,
    {
      atImport = "",
      atStart = "",
      files = {},
      change = () => undefined,
      root = ROOT,
      flags = [],
      signer = key,
    } = {},
  ) {
    const folder = writeTree(installation(root), files);
    const dist = path.join(folder, "dist");
    for (const name of readdirSync(dist).filter((each) => /\.c?js$/.test(each))) {
      const file = path.join(dist, name);
      // The bundler may have wrapped a long line inside this very string.
      const code = readFileSync(file, "utf8").replaceAll("\\\n", "");
      const changed = code.replace("} LEDs (${", "} lamps (${");
      if (changed !== code) writeFileSync(file, changed);
    }
    change(dist);
    if (atImport || atStart) {
      renameSync(`${dist}/windstrip.js`, `${dist}/real.js`);
      writeTree(dist, { "windstrip.js": entryWith(atImport, atStart) });
    }
    const out = path.join(agents.folder(), "package");
    const args = ["--key", signer, "--version", version, "--out", out, folder, ...flags];
    expect(await windstrip(["firmware", "pack", ...args])).toMatchObject({ code: 0 });
    return readFileSync(out);
  }

  /** As `build`, at a fraction of the cost, for a fault that ends a version before its agent starts. */
  async function hollow(version: string, { atImport = "", atStart = "" }) {
    const source = writeTree(agents.folder(), {
      "package.json": '{ "type": "module" }',
      "dist/windstrip.js": entryWith(atImport, atStart),
      "dist/real.js": `export const start = () => console.log("${version}");`,
    });
    const out = path.join(source, "package");
    await pack({ key, version, source, out });
    return readFileSync(out);
  }

  /** A registered unit. */
  async function unit({
    firmware = {},
    config = {},
    env = {},
    command = COMMAND,
    secure = true,
  } = {}) {
    const name = `unit-${++count}`;
    if (secure) await leshan.addPsk(name, name, PSK);
    const stateDir = agents.folder();
    const args = ["--server", secure ? leshan.coapsUrl : leshan.coapUrl, "--endpoint", name];
    if (secure) args.push("--psk-identity", name, "--psk-key", PSK);
    const file = { ...config, firmware: { publicKey: `${key}.pub`, ...firmware } };
    const launch = () => agents.start(args, { config: file, stateDir, env, command });

    const self = {
      name,
      stateDir,
      installed: versionIn(path.resolve(command, "../..")),
      agent: launch(),
      read: (resource) => leshan.read(name, resource, { timeoutSeconds: 5 }),
      write: (resource, value) => leshan.write(name, resource, value),
      push: (bytes) =>
        leshan.write(name, "/5/0/0", bytes, { format: "OPAQUE", timeoutSeconds: 100 }),
      /** The reply may be lost with a process that the test kills. */
      update: () => leshan.execute(name, "/5/0/2"),
      start: () => (self.agent = launch()),
      /** Waits for a registration of the agent that is running now. */
      registered: (since = 0) => self.agent.waitForLog(/lwm2m: registered/, { since }),
      async killAndStart() {
        await self.agent.kill("SIGKILL");
        self.start();
      },
      /** Waits until Leshan reads this version, State and Update Result. */
      reports: (version, state, result) =>
        eventually(async () => {
          const seen = [];
          for (const each of ["/3/0/3", "/5/0/3", "/5/0/5"]) {
            seen.push(await self.read(each).catch(String));
          }
          expect(seen, self.agent.output).toEqual([version, state, result]);
        }),
      /** The processes whose command line names this unit's state folder. */
      processes: () =>
        readdirSync("/proc")
          .filter((pid) => /^\d+$/.test(pid) && commandLineOf(pid).includes(stateDir))
          .map(Number),
    };
    await self.registered();
    return self;
  }

  return { agents, key, installation, build, hollow, unit, leshan: () => leshan };
}

const entryWith = (atImport: string, atStart: string) => `import fs from "node:fs";
  import { start as real } from "./real.js?slot";
  ${atImport};
  export async function start(argv, launch) {
    const stateDir = argv[argv.indexOf("--state-dir") + 1];
    ${atStart};
    return real(argv, launch);
  }
  if (!import.meta.url.includes("?")) await real(process.argv);`;

function commandLineOf(pid: string) {
  try {
    return readFileSync(`/proc/${pid}/cmdline`, "utf8");
  } catch {
    return "";
  }
}
