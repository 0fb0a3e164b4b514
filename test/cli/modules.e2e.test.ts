import { mkdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import path from "node:path";
import { describe, expect, it } from "vitest";
import { run } from "../package/support.js";
import { agentsOfThisFile, eventually, windstrip } from "../support/agent.js";
import { ROOT } from "./support.js";

const agents = agentsOfThisFile();

/** It leaves a timer running, which must keep no command from ending. */
const STATION = `setInterval(() => {}, 1000);
export default {
  config: { knots: { type: "number", max: 50, default: 7 } },
  sources: [{ name: "myMast", read: ({ settings }) => ({ knots: settings.knots }) }],
  drivers: [{ name: "lamp", create: () => ({
    open() {}, close() {}, write: (frame) => console.log("frame of", frame.length),
  }) }],
};`;

/** A folder with `mine.mjs` and a configuration that names it. */
function unitWith(code: string, keys = {}, blocks = {}) {
  const folder = agents.folder();
  const file = path.join(folder, "config.json");
  const modules = { mine: { path: "mine.mjs", ...keys } };
  const stateDir = path.join(folder, "state");
  writeFileSync(path.join(folder, "mine.mjs"), code);
  writeFileSync(file, JSON.stringify({ modules, stateDir, ...blocks }, undefined, 2));
  return { folder, file, stateDir, modules };
}

describe("check", () => {
  it("lists the modules", async () => {
    const { file } = unitWith(STATION, {}, { wind: { source: "myMast" } });
    expect(await windstrip(["check", file])).toMatchObject({
      code: 0,
      stdout: expect.stringMatching(/wind +myMast\n.*\n {2}modules {2}mine\n$/),
    });
  });

  it.each([
    [STATION, { knots: 51 }, 2, /config\.json:5: error: modules\.mine\.knots/],
    [STATION, { path: "gone.mjs" }, 2, /cannot be loaded: .*gone\.mjs does not exist/],
    ["throw new Error('no bus')", {}, 2, /cannot be loaded: .*no bus/],
    ["process.exit(0)", {}, 1, /mine\.mjs has ended the process/],
  ])("names a fault: %#", async (code, keys, exitCode, message) => {
    expect(await windstrip(["check", unitWith(code, keys).file])).toEqual({
      code: exitCode,
      stdout: "",
      stderr: expect.stringMatching(message),
    });
  });
});

describe("doctor", () => {
  it("takes a first reading from a module's source", async () => {
    const { file } = unitWith(STATION, { knots: 21 }, { wind: { source: "myMast" } });
    const { stdout } = await windstrip(["doctor", file]);
    expect(stdout).toMatch(/ok +modules +mine \(loaded[^]*ok +wind source +21\.0 kn \(myMast\)/);
  });

  it("names a module that cannot be loaded", async () => {
    const { code, stdout } = await windstrip(["doctor", unitWith("export default 1").file]);
    expect(stdout).toMatch(/WRONG modules +mine is left out: .*must be an object/);
    expect(code).toBe(1);
  });

  it("asks a running agent, as status does, and then loads no module", async () => {
    const { folder, file } = unitWith("export default { start() { throw new Error('no bus') } }");
    const modules = { mine: { path: path.join(folder, "mine.mjs") } };
    const agent = agents.start([], { config: { modules } });
    await eventually(async () => expect((await agent.status()).modules[0].fault).toBe("no bus"));
    writeFileSync(modules.mine.path, "for (;;);");
    const at = ["--state-dir", agent.stateDir];
    expect((await windstrip(["doctor", file, ...at])).stdout).toMatch(
      /WRONG modules +mine is left out: no bus/,
    );
    expect((await windstrip(["status", ...at])).stdout).toMatch(/module +mine, left out: no bus/);
    await agent.kill();
  });
});

it("setup reads a module's source, and keeps the modules block", async () => {
  const { file, modules } = unitWith(STATION, { knots: 21 });
  const flags = ["--source", "myMast", "--driver", "lamp", "--pixels", "20"];
  expect(await windstrip(["setup", file, ...flags])).toMatchObject({
    code: 0,
    stdout: expect.stringContaining("The wind is 21.0 kn."),
  });
  const written = JSON.parse(readFileSync(file, "utf8"));
  expect(written.modules).toEqual(modules);
  expect(written).toMatchObject({ wind: { source: "myMast" }, strip: { driver: "lamp" } });
});

it("setup refuses a driver that no module has, but not a module that is missing", async () => {
  expect(await windstrip(["setup", unitWith(STATION).file, "--driver", "lmap"])).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/strip\.driver.*lamp/s),
  });
  const { file } = unitWith("", { path: undefined }, { wind: { source: "myMast" } });
  expect((await windstrip(["setup", file, "--pixels", "20"])).code).toBe(0);
});

it("test-strip lights a module's driver, or says why it is missing", async () => {
  const blocks = { strip: { driver: "lamp", pixels: 20 } };
  const tried = (code) =>
    windstrip(["test-strip", unitWith(code, {}, blocks).file, "--seconds=0.1"]);
  expect(await tried(STATION)).toMatchObject({
    code: 0,
    stdout: expect.stringContaining("frame of 20"),
  });
  expect(await tried("throw new Error('no bus')")).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/modules\.mine.*cannot be loaded: .*no bus/),
  });
});

it("module new writes what passes its own test, and runs on a unit", async () => {
  const cwd = agents.folder();
  const folder = path.join(cwd, "record");
  const { code, stdout } = await windstrip(["module", "new", "record"], { cwd });
  expect(code).toBe(0);
  expect((await windstrip(["module", "new", "record"], { cwd })).code).toBe(2);

  mkdirSync(path.join(folder, "node_modules"));
  symlinkSync(ROOT, path.join(folder, "node_modules/windstrip"));
  const tested = await run([process.execPath, "--test", "--test-reporter=tap"], folder);
  expect(tested).toMatch(/# pass 2\n# fail 0/);
  rmSync(path.join(folder, "node_modules"), { recursive: true });

  const config = JSON.parse(
    `{ ${/"modules":.*/.exec(stdout)[0]}, "wind": { "source": "simulated" } }`,
  );
  const agent = agents.start([], { config });
  await eventually(async () => expect((await agent.status()).wind.reading).toBeDefined());
  const { modules, troubles } = await agent.status();
  expect({ modules, troubles }).toEqual({ modules: [{ name: "record" }], troubles: [] });
  expect(await agent.kill()).toBe(0);
});
