// Packs and installs a copy of the work tree, so the dist that other tests run is left alone.
import { existsSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import path from "node:path";
import { checkPackage, createPackageFromTarballData } from "@arethetypeswrong/core";
import { publint } from "publint";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { pathOf, ROOT } from "../cli/support.js";
import { agentsOfThisFile, RunningCommand } from "../support/agent.js";
import { haveLeshan, startLeshanServer } from "../support/leshan.js";
import { copyWorkTree, install, run } from "./support.js";

const { folder, track } = agentsOfThisFile();
const SLOW = 600_000;
const KEY = "00112233445566778899aabbccddeeff";

/** No compiler, no make, no Python and no apt. */
const bare = { PATH: pathOf(folder(), ["node", "npm", "sh", "git", "basename", "sed", "uname"]) };

let tarball: Promise<string>;
let projects: Record<"tarball" | "git URL", Promise<string>>;
let nodes: Record<number, Promise<string>>;

async function pack(source: string, env = {}) {
  const out = folder();
  await run(["npm", "pack", "--pack-destination", out], source, env);
  return path.join(out, readdirSync(out)[0]);
}

/** In a project of its own, where its `node` cannot get onto the PATH of our scripts. */
async function installNode(major: number) {
  return path.join(await install(folder(), `node@${major}`), "node_modules/.bin/node");
}

// They overlap, and each test awaits what it needs.
const all = () => [tarball, ...Object.values(projects), ...Object.values(nodes)];
beforeAll(() => {
  const source = copyWorkTree(folder());
  tarball = pack(source);
  projects = {
    tarball: tarball.then((file) => install(folder(), file, bare)),
    "git URL": install(folder(), `git+file://${source}`, bare),
  };
  nodes = { 22: installNode(22), 24: installNode(24) };
  void Promise.allSettled(all());
});
afterAll(() => Promise.allSettled(all()), SLOW);

const installed = async (file = "") =>
  path.join(await projects.tarball, "node_modules/windstrip", file);

describe("the tarball", { timeout: SLOW }, () => {
  it("is not made without the DTLS module", async () => {
    const offline = path.join(folder(), "offline.cjs");
    writeFileSync(offline, 'globalThis.fetch = () => Promise.reject(new Error("offline"));');
    const env = {
      ...bare,
      CI: "",
      MBEDTLS_TARBALL: "",
      XDG_CACHE_HOME: folder(),
      NODE_OPTIONS: `--require "${offline}"`,
    };
    await expect(pack(copyWorkTree(folder()), env)).rejects.toThrow(
      /source cannot be reached.*Set MBEDTLS_TARBALL/,
    );
  });

  it("ships what a user needs, and no sources or tests", async () => {
    const files = readdirSync(await installed(), { recursive: true }) as string[];
    expect(files).toEqual(
      expect.arrayContaining([
        "LICENSE",
        "assets/config.schema.json",
        "assets/windstrip.service",
        "dist/mbedtls.wasm",
        "docs/configuration.md",
        "objects-ddf/custom/26241.xml",
        "objects-ddf/custom/26242.xml",
        "objects-ddf/custom/26243.xml",
        "objects-ddf/custom/26244.xml",
        "objects-ddf/custom/26245.xml",
      ]),
    );
    expect(files.filter((file) => /\.ts$|^(src|test|scripts|api)\b/.test(file)).sort()).toEqual([
      "dist/lwm2m.d.ts",
      "dist/module.d.ts",
      "dist/objects.d.ts",
      "dist/strip.d.ts",
      "dist/testing.d.ts",
    ]);
    // The bundler's own helpers, and its parts that only pass exports on, have no source to map to.
    const root = await installed();
    const ours = files
      .filter((each) => /^dist\/[^/]*\.c?js$/.test(each) && !each.includes("rolldown-runtime"))
      .filter((each) => statSync(path.join(root, each)).size > 500);
    expect(files).toEqual(expect.arrayContaining(ours.map((file) => `${file}.map`)));
  });

  it("carries the licence of everything that its source maps and its module hold", async () => {
    const dist = await installed("dist");
    const read = (file: string) => readFileSync(path.join(dist, file), "utf8");
    const bundled = readdirSync(dist)
      .filter((file) => file.endsWith(".map"))
      .flatMap((file) => JSON.parse(read(file)).sources)
      .flatMap((source) => /.*node_modules\/((?:@[^/]+\/)?[^/]+)/.exec(source)?.[1] ?? []);
    expect(bundled).toContain("coap-packet");
    const notices = read("THIRD-PARTY-LICENSES.txt").split(/^={80}\n/m);
    for (const name of new Set([...bundled, "Mbed TLS", "wasi-libc"])) {
      const notice = notices.find((each) => each.startsWith(`${name} `));
      expect(notice ?? "", name).toMatch(/Permission (is hereby|to use)|Redistribution|Apache/);
    }
  });

  it("serves as a library without the LED drivers", async () => {
    const project = await install(folder(), await tarball, bare, ["--omit=optional"]);
    const modules = readdirSync(path.join(project, "node_modules"));
    expect(modules.filter((name) => !name.startsWith("."))).toEqual(["windstrip"]);
    const program = 'console.log(new (await import("windstrip/lwm2m")).Client().status)';
    const argv = [process.execPath, "--input-type=module", "-e", program];
    expect(await run(argv, project)).toBe("notRegistered\n");
  });

  it("passes publint", async () => {
    const bytes = new Uint8Array(readFileSync(await tarball));
    const { messages } = await publint({ pack: { tarball: bytes.buffer }, level: "warning" });
    expect(messages).toEqual([]);
  });

  it("passes arethetypeswrong as an ESM-only package", async () => {
    const result = await checkPackage(createPackageFromTarballData(readFileSync(await tarball)));
    if (!result.types) throw new Error("no types were found");
    expect(Object.keys(result.entrypoints)).toEqual(
      expect.arrayContaining(["./lwm2m", "./strip", "./objects"]),
    );
    const concernsEsm = (problem) => !["node10", "node16-cjs"].includes(problem.resolutionKind);
    expect(result.problems.filter(concernsEsm)).toEqual([]);
  });

  it("has types that a strict project can check in full, and that hide the internals", async () => {
    const project = await projects.tarball;
    writeFileSync(
      path.join(project, "main.ts"),
      `import { Client, implement } from "windstrip/lwm2m";
      import { LightControl } from "windstrip/objects";
      import { solid, Strip, VirtualDriver } from "windstrip/strip";

      export const strip = new Strip({ pixels: 1, driver: new VirtualDriver() });
      export const light = implement(LightControl, {
        read: { onOff: () => true },
        write: { commit: ({ onOff }) => strip.fill(solid(onOff ? "#ffffff" : "#000000")) },
      });
      new Client().add(light);
      // @ts-expect-error
      implement(LightControl, { read: { onOff: () => "on" }, write: {} });
      // @ts-expect-error
      new Client().context;
      // @ts-expect-error
      light.handlers;`,
    );
    const tsc = path.join(ROOT, "node_modules/typescript/bin/tsc");
    const flags = `--strict --exactOptionalPropertyTypes --skipLibCheck false --declaration
      --module nodenext --target es2022 --lib es2022 --types node`.split(/\s+/);
    const types = ["--typeRoots", path.join(ROOT, "node_modules/@types")];
    expect(await run([process.execPath, tsc, ...flags, ...types, "main.ts"], project)).toBe("");
    const loaded = `console.log((await import("./main.js")).light.definition.id)`;
    expect(await run([process.execPath, "--input-type=module", "-e", loaded], project)).toBe(
      "3311\n",
    );
  });
});

describe.skipIf(!haveLeshan())("the main job, over DTLS with Leshan", { timeout: SLOW }, () => {
  let leshan;
  beforeAll(async () => void (leshan = await startLeshanServer()));
  afterAll(() => leshan?.stop());

  it.each([
    ["tarball", "that runs the tests"],
    ["tarball", 22],
    ["tarball", 24],
    ["git URL", "that runs the tests"],
  ])("installed from the %s without a compiler, on Node %s", async (origin, major) => {
    const modules = path.join(await projects[origin], "node_modules");
    expect(existsSync(path.join(modules, "spi-device/build/Release/spi.node"))).toBe(false);
    const PATH = major in nodes ? path.dirname(await nodes[major]) : bare.PATH;
    if (major in nodes) {
      expect(await run(["node", "--version"], modules, { PATH })).toMatch(`v${major}.`);
    }
    const endpoint = `${origin}-${major}`.replaceAll(" ", "-");
    await leshan.addPsk(endpoint, endpoint, KEY);
    const server = ["--server", leshan.coapsUrl, "--psk-identity", endpoint, "--psk-key", KEY];
    const argv = ["run", "--endpoint", endpoint, "--state-dir", folder(), ...server];
    const agent = track(
      new RunningCommand([path.join(modules, ".bin/windstrip"), ...argv], { PATH }),
    );

    expect(await leshan.waitForRegistration(endpoint)).toMatchObject({ secure: true });
    await leshan.write(endpoint, "/26241/0/3", 16, "SENML_CBOR");
    await leshan.write(endpoint, "/26242/2/5", "#123456");
    expect(await leshan.read(endpoint, "/26241/0/1")).toBe(
      `#0000ff #123456${" #000000".repeat(14)}`,
    );
    expect(await agent.kill()).toBe(0);
    expect(await leshan.registration(endpoint)).toBeUndefined();
    expect(agent.output).not.toMatch(/\(node:\d+\)/);
  });
});
