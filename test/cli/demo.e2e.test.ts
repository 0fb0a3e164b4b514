import { execFileSync, execSync } from "node:child_process";
import { cpSync, readdirSync, symlinkSync } from "node:fs";
import path from "node:path";
import { chromium } from "playwright-core";
import { describe, expect, it, onTestFinished } from "vitest";
import { queryStatus } from "../../src/host/index.js";
import {
  agentsOfThisFile,
  COMMAND,
  eventually,
  RunningCommand,
  windstrip,
} from "../support/agent.js";
import { haveLeshan } from "../support/leshan.js";
import { haveTools } from "../support/tools.js";
import { descendantsOf, inTerminal, isRunning, pathOf, ROOT } from "./support.js";

const { folder, track } = agentsOfThisFile();
/** The first run may have to download Leshan. */
const FIRST_RUN = { timeout: 280_000 };

/** The gust lights only one. */
const ALL_WHITE = /(.\[38;2;255;255;255m●.\[39m ){16}/;

const ourFolders = (tmp: string) => readdirSync(tmp).filter((name) => /^windstrip/.test(name));

async function statusIn(tmp: string) {
  const stateDir = ourFolders(tmp).find((name) => name.startsWith("windstrip-demo-"));
  return (await queryStatus(path.join(tmp, stateDir))).status as Record<string, never>;
}

/** The unit's own log and status bear out each step that the demo reports. */
async function expectAllThreeUses(demo: RunningCommand, tmp: string) {
  await demo.waitForLog(/The unit runs on until/, FIRST_RUN);
  const steps = [
    /\[1\/3\] Register.* runs \d/,
    /Write \/26242\/1\/5: 2\.04/,
    /\[3\/3\] Firmware update.* signed by [0-9a-f]{16}/,
    /version \S+-demo is downloaded and verified/,
    /version \S+-demo is on trial/,
    /Update Result is 1.* runs \S+-demo/,
  ];
  for (const step of steps) expect(demo.output).toMatch(step);
  expect((await statusIn(tmp)).version).toMatch(/-demo$/);
  expect(new Set(demo.output.match(/status page is at \S+/g)).size).toBe(1);
}

async function expectNothingLeft(processes: { pid: number }[], tmp: string) {
  await eventually(() => expect(processes.filter(({ pid }) => isRunning(pid))).toEqual([]));
  expect(ourFolders(tmp)).toEqual([]);
}

describe.skipIf(!haveLeshan() || !haveTools("python3", "curl", "ps", "chromium"))(
  "the demo",
  () => {
    it("runs by npm start over DTLS, obeys its three commands and ends on Ctrl-C", async () => {
      const TMPDIR = folder();
      const terminal = track(inTerminal(["npm", "--prefix", ROOT, "start"], { TMPDIR }));
      await terminal.waitForLog(/registered with coaps:\/\/127\.0\.0\.1/, FIRST_RUN);
      expect(terminal.output).toContain("The wind is simulated");
      expect((await statusIn(TMPDIR)).servers).toMatchObject([{ security: "psk" }]);
      await terminal.waitForLog(/\[38;2;0;0;255m●/);
      await expectAllThreeUses(terminal, TMPDIR);
      await terminal.waitForLog(/\[38;2;255;128;0m●/);

      const commands = terminal.output.match(/curl .*http:\/\/127\.0\.0\.1:[^\r\n]*/g);
      expect(commands).toHaveLength(3);
      const run = (line: string) => JSON.parse(execSync(line, { stdio: "pipe" }).toString());
      expect(Number(run(commands[0]).content.value)).toBeGreaterThan(0);
      expect(run(commands[1]).status).toBe("CHANGED(204)");
      await terminal.waitForLog(/\[38;2;255;0;255m●/);
      expect(run(commands[2]).status).toBe("CHANGED(204)");
      await terminal.waitForLog(ALL_WHITE);

      const processes = descendantsOf(terminal.child.pid);
      expect(processes.some(({ command }) => /java .*leshan/.test(command))).toBe(true);
      terminal.child.stdin.write("\x03");
      await terminal.exited;
      await expectNothingLeft(processes, TMPDIR);
      expect(terminal.output).toMatch(/de-registered from server 1\r/);
      expect(terminal.output).not.toContain("npm error");
    }, 400_000);

    it("shows its three things on Leshan's own page, by the words that it prints", async () => {
      const terminal = track(inTerminal([process.execPath, COMMAND, "demo"], { TMPDIR: folder() }));
      onTestFinished(() => void terminal.kill("SIGKILL"));
      await terminal.waitForLog(/The unit runs on until/, FIRST_RUN);
      const [, url, endpoint] = await terminal.waitForLog(/Leshan: +(\S+) +\(click "(.+?)"/);
      const [wind, colour, identify] = terminal.output
        .replace(/\s+/g, " ")
        .matchAll(/choose (.+?), (?:and )?press (\w+) beside (?:the )?(\w+).*? \((\/[\d/]+)\)/g);

      const browser = await chromium.launch({
        executablePath: execFileSync("which", ["chromium"], { encoding: "utf8" }).trim(),
        args: ["gpu", "quic", "background-networking", "component-update", "sync"].map(
          (feature) => `--disable-${feature}`,
        ),
      });
      onTestFinished(() => browser.close());
      const page = await browser.newPage({ viewport: { width: 1300, height: 1000 } });
      await page.route(
        ({ hostname }) => hostname !== "127.0.0.1",
        (route) => route.abort(),
      );
      await page.goto(url);
      await page.getByText(endpoint).click();
      const follow = async ([, object, button, name, resource]: string[]) => {
        await page.getByText(object, { exact: true }).click();
        const row = page.locator(".v-expansion-panel-header", { hasText: `${resource} ` });
        expect(await row.innerText()).toContain(name);
        await row.getByText(new RegExp(`^\\s*${button}\\s*$`, "i")).click();
        return row;
      };

      const row = await follow(wind);
      const shown = new Set();
      await eventually(async () => {
        shown.add(/\d+\.\d+/.exec(await row.innerText())?.[0]).delete(undefined);
        expect(shown.size).toBeGreaterThan(1);
      });
      await follow(colour);
      const dialog = page.locator(".v-dialog--active");
      await dialog.locator("input[type=text], textarea").first().fill("#ff00ff");
      await dialog.getByRole("button", { name: /^write$/i }).click();
      await terminal.waitForLog(/\[38;2;255;0;255m●/);
      await follow(identify);
      await terminal.waitForLog(ALL_WHITE);
    }, 400_000);

    it("takes a fresh key each time, and ends when its terminal closes", async () => {
      const keyOfOneRun = async () => {
        const TMPDIR = folder();
        const terminal = track(inTerminal([process.execPath, COMMAND, "demo"], { TMPDIR }));
        await terminal.waitForLog(/registered with/, FIRST_RUN);
        const [, leshan] = await terminal.waitForLog(/Leshan: +(\S+)/);
        const keys = await (await fetch(`${leshan}/api/security/clients`)).text();
        const [key] = /\b[0-9a-f]{32}\b/i.exec(keys);
        expect(terminal.output).not.toContain(key);
        const processes = descendantsOf(terminal.child.pid);
        await terminal.kill("SIGKILL");
        await expectNothingLeft(processes, TMPDIR);
        return key;
      };
      const [first, second] = await Promise.all([keyOfOneRun(), keyOfOneRun()]);
      expect(first).not.toBe(second);
    }, 400_000);

    it("gives the remedy when the DTLS module is missing, and never falls back to plain text", async () => {
      const copy = folder();
      for (const name of ["dist", "package.json"]) {
        const filter = (file: string) => !/\.(wasm|map)$/.test(file);
        cpSync(path.join(ROOT, name), path.join(copy, name), { recursive: true, filter });
      }
      for (const name of ["assets", "objects-ddf"]) {
        symlinkSync(path.join(ROOT, name), path.join(copy, name));
      }
      const command = path.join(copy, "dist/windstrip.js");
      const demo = track(new RunningCommand([process.execPath, command, "demo"]));
      await demo.waitForLog(/mbedtls\.wasm, which is missing.*MBEDTLS_TARBALL/, FIRST_RUN);
      const [, leshan] = await demo.waitForLog(/Leshan: +(\S+)/);
      expect(await (await fetch(`${leshan}/api/clients`)).json()).toEqual([]);
      expect(await demo.kill("SIGINT")).toBe(0);
      expect(demo.output).not.toContain("coap://");
    }, 400_000);

    it.each([
      ["Java", [], /needs Java 17.*apt install default-jdk/],
      ["Maven", ["java"], /mvn was not found.*apt install maven/],
    ])("without %s says what to install and uses the embedded server", async (_, tools, remedy) => {
      const TMPDIR = folder();
      const PATH = pathOf(folder(), tools);
      const env = { TMPDIR, PATH, JAVA_HOME: "", LESHAN_JAR: "", XDG_CACHE_HOME: folder() };
      const demo = track(new RunningCommand([process.execPath, COMMAND, "demo"], env));
      await demo.waitForLog(remedy);
      await expectAllThreeUses(demo, TMPDIR);
      expect(await statusIn(TMPDIR)).toMatchObject({
        servers: [{ uri: expect.stringContaining("coap://127.0.0.1:") }],
        strip: { mode: "meter" },
      });
      expect(demo.output).toContain("Using the embedded server");
      const status = await windstrip(["status"], { env: { TMPDIR, XDG_STATE_HOME: TMPDIR } });
      expect(status).toMatchObject({
        code: 0,
        stdout: expect.stringMatching(/endpoint +windstrip-demo/),
      });
      expect(await demo.kill("SIGINT")).toBe(0);
      expect(ourFolders(TMPDIR)).toEqual([]);
    });

    it("keeps the user's settings from its unit, which ends even when the demo is killed", async () => {
      const TMPDIR = folder();
      const env = { TMPDIR, PATH: pathOf(folder(), ["rm"]), JAVA_HOME: "" };
      const settings = { WINDSTRIP_LOG_FORMAT: "json" };
      const demo = track(
        new RunningCommand([process.execPath, COMMAND, "demo"], { ...env, ...settings }),
      );
      await demo.waitForLog(/info +lwm2m: registered with/);
      const processes = descendantsOf(demo.child.pid);
      expect(processes.some(({ command }) => command.includes(" run "))).toBe(true);
      await demo.kill("SIGKILL");
      await expectNothingLeft(processes, TMPDIR);
    });
  },
);
