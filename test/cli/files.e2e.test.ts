import { existsSync, readFileSync, statSync, writeFileSync } from "node:fs";
import path from "node:path";
import { describe, expect, it } from "vitest";
import { loadConfig } from "../../src/agent/index.js";
import { agentsOfThisFile, COMMAND, windstrip } from "../support/agent.js";
import { haveTools } from "../support/tools.js";
import { inTerminal, ROOT } from "./support.js";

const { folder, track } = agentsOfThisFile();
const LEGACY = path.join(ROOT, "test/fixtures/config/legacy.json");
const DDF = path.join(ROOT, "objects-ddf/custom/26243.xml");
const configOf = (file: string) => loadConfig({ file, env: {} }).config;

describe("init", () => {
  it("writes a private, commented file that check accepts, and never replaces it", async () => {
    const cwd = folder();
    const file = path.join(cwd, "windstrip.json");
    expect((await windstrip(["init"], { cwd })).stdout).toContain("windstrip check windstrip.json");
    expect(statSync(file).mode & 0o777).toBe(0o600);
    expect(readFileSync(file, "utf8")).toMatch(/^ *\/\/ The LwM2M server/m);
    expect((await windstrip(["init", "-"])).stdout).toBe(readFileSync(file, "utf8"));
    // Its segments lie by share where the default ones name their LEDs.
    const but = (config) => ({ ...config, display: { ...config.display, segments: [] } });
    expect(but(configOf(file))).toEqual(but(configOf(undefined)));
    const scale = async (...args) => (await windstrip(["preview", "--plain", ...args])).stdout;
    expect(await scale(file)).toBe(await scale());
    expect(await windstrip(["check", "windstrip.json"], { cwd })).toMatchObject({
      code: 0,
      stderr: "",
      stdout: expect.stringContaining("windstrip.json is valid\n  strip    16 LEDs (virtual)"),
    });

    writeFileSync(file, "mine");
    expect((await windstrip(["init"], { cwd })).code).toBe(2);
    expect(readFileSync(file, "utf8")).toBe("mine");
  });

  it("converts a uun-windsurfguru file into one that means the same", async () => {
    const file = path.join(folder(), "new.json");
    expect((await windstrip(["init", file, "--from", LEGACY])).code).toBe(0);
    expect(configOf(file)).toEqual(configOf(LEGACY));
    expect((await windstrip(["check", LEGACY])).stdout).toContain("(a uun-windsurfguru file)");
    expect((await windstrip(["check", file])).stdout).toContain("new.json is valid\n");
  });
});

describe("check", () => {
  const check = (text: string) => {
    const cwd = folder();
    writeFileSync(path.join(cwd, "c.json"), text);
    return windstrip(["check", "c.json"], { cwd });
  };

  it("reports every fault with its line, its key and a remedy", async () => {
    const { code, stdout, stderr } = await check(
      '{\n"strip": { "pixles": 8 },\n"lwm2m": { "lifetimeSeconds": "soon" }\n}',
    );
    expect({ code, stdout }).toEqual({ code: 2, stdout: "" });
    expect(stderr).toMatch(/c\.json:2: error: strip\.pixles: .*\n {2}Did you mean "pixels"\?/);
    expect(stderr).toMatch(/c\.json:3: error: lwm2m\.lifetimeSeconds: /);
  });

  it("warns of a key that only systemd can give, where that is all that is missing", async () => {
    const withPsk = (psk) => check(JSON.stringify({ lwm2m: { server: "coaps://[::1]", psk } }));
    expect(await withPsk({ identity: "pier" })).toMatchObject({
      code: 0,
      stderr: expect.stringMatching(/warning: lwm2m\.psk: .* from the systemd credential psk-key/),
    });
    for (const psk of [{}, { key: "00ff" }, { identity: "pier", keyFile: "missing.key" }]) {
      expect((await withPsk(psk)).code).toBe(2);
    }
  });

  it("names the server, and not its key", async () => {
    const psk = { identity: "pier", key: "00112233445566778899aabbccddeeff" };
    const result = await check(JSON.stringify({ lwm2m: { server: "coaps://[::1]:5684", psk } }));
    expect(result.stdout).toContain("servers  coaps://[::1]:5684");
    expect(result.stdout + result.stderr).not.toContain(psk.key);
  });
});

describe("generate", () => {
  it("writes a module and a starter, and keeps the starter once it is there", async () => {
    const cwd = folder();
    const starter = path.join(cwd, "out/state-display.impl.ts");
    const generate = () => windstrip(["generate", DDF, "--out", "out", "--stub"], { cwd });
    expect((await generate()).stdout).toBe(
      "wrote out/state-display.ts\nwrote out/state-display.impl.ts\n",
    );
    expect(readFileSync(path.join(cwd, "out/state-display.ts"), "utf8")).toBe(
      readFileSync(path.join(ROOT, "generated/state-display.ts"), "utf8"),
    );
    expect(readFileSync(starter, "utf8")).toContain("implement(StateDisplay");

    writeFileSync(starter, "// mine");
    expect((await generate()).stdout).toContain("kept  out/state-display.impl.ts");
    expect(readFileSync(starter, "utf8")).toBe("// mine");
  });

  it("gives a bad DDF's file, place and cause, and writes nothing", async () => {
    const cwd = folder();
    const text = readFileSync(DDF, "utf8").replace("<Type>Float", "<Type>Flaot");
    const line = text.slice(0, text.indexOf("Flaot")).split("\n").length;
    writeFileSync(path.join(cwd, "bad.xml"), text);
    const { code, stderr } = await windstrip(["generate", "bad.xml", "--out", "out"], { cwd });
    expect(code).toBe(1);
    expect(stderr).toMatch(new RegExp(`^windstrip: bad\\.xml:${line}:\\d+: .*Flaot.*\\n$`));
    expect(existsSync(path.join(cwd, "out"))).toBe(false);
  });
});

describe("the file", () => {
  it.each([[["c.json"]], [["--config", "c.json"]]])("is taken as %j", async (named) => {
    const cwd = folder();
    const run = async (...args: string[]) => (await windstrip([...args, ...named], { cwd })).stdout;
    expect(await run("init")).toContain("Wrote c.json");
    expect(await run("setup", "--pixels", "20", "--set", "stateDir=here")).toContain(
      "windstrip run ",
    );
    expect(await run("check")).toContain("20 LEDs");
    expect((await run("preview", "--wind", "30", "--plain")).split(" ")).toHaveLength(20);
    expect(await run("test-strip", "--seconds", "0.01")).toContain("20 LEDs");
    expect(await run("status")).toContain(path.join(cwd, "here"));
    expect(await run("doctor")).toContain("Nothing is wrong");
  });

  it("is named where it is ignored", async () => {
    const cwd = folder();
    expect((await windstrip(["preview"], { cwd })).stderr).not.toContain("./windstrip.json");
    await windstrip(["init"], { cwd });
    for (const command of ["preview", "check", "status"]) {
      const { stderr } = await windstrip([command], { cwd, env: { TMPDIR: cwd } });
      expect(stderr).toMatch(/no file is named, so \.\/windstrip\.json .*ignored/);
    }
    expect((await windstrip(["preview", "windstrip.json"], { cwd })).stderr).toBe("");
  });
});

describe.skipIf(!haveTools("python3"))("setup", () => {
  it("asks in a terminal", async () => {
    const file = path.join(folder(), "c.json");
    const terminal = track(inTerminal([process.execPath, COMMAND, "setup", file]));
    for (const [question, answer] of [
      [/LEDs \[neopixel\]/, "virtual"],
      [/How many/, "24"],
      [/Wind source \[/, "simulated"],
      [/The wind is [^]*or none/, ""],
    ] as const) {
      await terminal.waitForLog(question);
      terminal.child.stdin.write(`${answer}\r`);
    }
    expect(await terminal.exited, terminal.output).toBe(0);
    expect(configOf(file)).toMatchObject({ strip: { pixels: 24 }, wind: { source: "simulated" } });
  });
});
