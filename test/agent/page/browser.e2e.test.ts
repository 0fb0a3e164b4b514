// PAGE_SCREENSHOTS=folder keeps pictures of the page, to be looked at after a change.
import { execFileSync } from "node:child_process";
import { createSocket } from "node:dgram";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { createServer } from "node:net";
import path from "node:path";
import { chromium } from "playwright-core";
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { defaultSegments } from "../../../src/agent/unit/display/defaults.js";
import { deliver, workshop } from "../../firmware/fixtures.js";
import { agentsOfThisFile, COMMAND, eventually, windstrip } from "../../support/agent.js";
import { haveTools } from "../../support/tools.js";
import { ADDRESS, agentWithPage, withFirmwareKey } from "./support.js";

const TAG = "<img src=x onerror=alert(1)>";
const segments = defaultSegments(16).map((each) => (each.id === 3 ? { ...each, name: TAG } : each));
const PHONE = { width: 360, height: 740 };
const DESKTOP = { width: 1200, height: 800 };
const QUIET = ["gpu", "quic", "background-networking", "component-update", "sync"];

const agents = agentsOfThisFile();

it("loads no HTTP server while the page is off", async () => {
  const probe = path.join(agents.folder(), "probe.cjs");
  const loaded = 'process.moduleLoadList.includes("NativeModule _http_server")';
  writeFileSync(probe, `process.on("exit", () => console.log("http loaded:", ${loaded}));`);
  const loadsHttp = async (args) => {
    const agent = agents.start(args, { env: { NODE_OPTIONS: `--require "${probe}"` } });
    await agent.waitForLog(/runs alone/);
    await agent.kill();
    return /http loaded: (\w+)/.exec(agent.output)[1];
  };
  expect(await Promise.all([[], ["--page", "0"]].map(loadsHttp))).toEqual(["false", "true"]);
});

describe.skipIf(!haveTools("chromium"))("in Chromium", () => {
  let browser;
  beforeAll(async () => {
    browser = await chromium.launch({
      executablePath: execFileSync("which", ["chromium"], { encoding: "utf8" }).trim(),
      args: QUIET.map((feature) => `--disable-${feature}`),
    });
  });
  afterAll(() => browser?.close());

  /** Fails the test on a script error, a breach of the policy, a dialog or an outside request. */
  async function visit(url, options = {}) {
    const page = await browser.newPage({ viewport: PHONE, ...options });
    const faults = [];
    page.on("pageerror", (error) => faults.push(error.message));
    page.on("dialog", (dialog) => faults.push(dialog.message()));
    page.on("request", (request) => request.url().startsWith(url) || faults.push(request.url()));
    page.on("console", (line) => /net::ERR_/.test(line.text()) || faults.push(line.text()));
    onTestFinished(async () => {
      await page.close();
      expect(faults).toEqual([]);
    });
    await page.goto(url);
    const shows = (selector, text) =>
      eventually(async () => expect(await page.locator(selector).innerText()).toMatch(text));
    const counts = (selector, count) =>
      eventually(async () => expect(await page.locator(selector).count()).toBe(count));
    await shows("#contact", "Live");
    return { page, shows, counts };
  }

  async function expectToFit(page, name, viewport = PHONE, colorScheme = "light") {
    await page.setViewportSize(viewport);
    await page.emulateMedia({ colorScheme });
    await eventually(async () => {
      expect(await page.evaluate("document.documentElement.scrollWidth")).toBe(viewport.width);
    });
    const folder = process.env.PAGE_SCREENSHOTS;
    if (folder) await page.screenshot({ path: path.join(folder, `${name}.png`), fullPage: true });
  }

  it("shows the wind, the strip, the plot and the unit, with names as text", async () => {
    const { rig, url } = await agentWithPage({ display: { segments } });
    for (let minute = 0; minute < 90; minute++) {
      if (minute === 40) {
        rig.source.fail("noConnection", "<b>down</b>");
        await rig.advance(600_000);
      }
      const knots = 24 + 7 * Math.sin(minute / 9);
      rig.source.give({ knots, gustKnots: knots + 4 });
      await rig.advance(60_000);
    }
    await rig.wind({ knots: 20.4, gustKnots: 26, directionDegrees: 225, ageMs: 42_000 });
    const { page, shows, counts } = await visit(url);

    await shows(".figures", /20\.4 knots[^]*26\.0 kn[^]*SW 225°/);
    await shows("#age", /Reading \d+ s old · scripted/);
    await shows("#verdict", TAG);
    await shows("#legend [aria-current=true]", /<img.*[^]*19–22 kn[^]*2 of 4 lit/);
    await counts("#strip .lit", 6);
    await shows("#plot-title", "Last 2 h");
    await shows("#plot-summary", "with one gap");
    expect((await page.getAttribute("#plot .wind", "d")).match(/M/g)).toHaveLength(2);
    await counts("#plot .band", 5);
    await shows("#servers", /Registered[^]*Not encrypted[^]*Last contact\s+\d+ \w+ ago/);
    await shows("#events", "Warning wind: scripted: <b>down</b>");
    await shows("#health", /No fault[^]*Past: scripted: <b>down<\/b> \(ended 50 min ago\)/);
    await counts("main img", 0);
    for (const scheme of ["light", "dark"]) {
      await expectToFit(page, `phone-${scheme}`, PHONE, scheme);
      await expectToFit(page, `desktop-${scheme}`, DESKTOP, scheme);
    }

    await page.getByRole("slider", { name: "Wind to preview" }).press("End");
    await counts("#preview .lit", 16);
    await shows("#preview-verdict", "40 knots extreme");
    expect(await page.getAttribute("#preview", "aria-label")).toMatch("extreme: 4 of 4 blinking");
    await counts("#strip .lit", 6);

    rig.source.nature = "forecast";
    await rig.wind(33);
    await rig.advance(100);
    await shows("#nature", "Forecast");
    await counts("#strip .blinks", 4);
    const periods = () =>
      page.$eval("#strip", (strip) =>
        strip.getAnimations({ subtree: true }).map(({ effect }) => effect.getTiming().duration),
      );
    await eventually(async () => expect(await periods()).toEqual([400, 400, 400, 400]));
    await page.emulateMedia({ reducedMotion: "reduce" });
    await eventually(async () => expect(await periods()).toEqual([]));

    rig.source.fail("error");
    await rig.advance(100);
    await shows(".figures", /^– knots\s+The wind source has a fault\s*$/);
    await shows("#health", /scripted failure \(began .* ago\)/);
    await shows("#strip-note", "the signal for an error, because scripted: scripted failure");
    await expectToFit(page, "fault");
  });

  it("speaks the club's unit, and shows the gust, the sector and a standing trouble", async () => {
    const sectors = [
      { name: TAG, from: 20, to: 160, colour: "red", action: "blink" },
      { name: "onshore", from: 160, to: 20, colour: "cyan" },
    ];
    const display = { unit: "m/s", gust: {}, direction: { firstLed: 16, lastLed: 17, sectors } };
    const { rig, url } = await agentWithPage({ strip: { pixels: 18 }, display });
    await rig.wind({ knots: 20, gustKnots: 27, directionDegrees: 225 });
    const { page, shows, counts } = await visit(url);
    await shows(".figures", /10\.3 m\/s[^]*13\.9 m\/s[^]*SW 225°, onshore/);
    await shows("#legend [aria-current=true]", /optimal[^]*9\.8–11\.3 m\/s[^]*2 of 4 lit/);
    await shows("#legend li:last-child", "unlit, gust");
    await shows("#sectors [aria-current=true]", /onshore[^]*SSE to NNE/);
    await shows("#plot-summary", "Wind of 10.3 m/s, gusts up to 13.9 m/s");
    await counts("#strip .led:nth-child(13).gust", 1);
    await counts("#troubles:visible", 0);

    await page.getByRole("slider", { name: "Gust to preview" }).press("End");
    await counts("#preview .led:nth-child(16).gust", 1);
    await counts("#preview .blinks", 2);
    await shows("#direction-chosen", `E 90°, ${TAG}`);
    await page.getByRole("slider", { name: "Direction to preview" }).press("Home");
    await counts("#preview .blinks", 0);

    const status = rig.agent.status.bind(rig.agent);
    const standIn = { source: "Open-Meteo", fallbackFor: "Tempest" };
    rig.agent.status = () => ({
      ...status(),
      troubles: [TAG],
      wind: { ...status().wind, ...standIn },
    });
    await rig.advance(2000);
    await shows("#troubles", TAG);
    await shows("#age", "Open-Meteo, while Tempest is silent");
    await counts("main img, #troubles img", 0);
    await expectToFit(page, "story-phone");
    await expectToFit(page, "story-desktop", DESKTOP);

    const layout = JSON.stringify({ ...display, unit: "Beaufort" });
    await rig.write("/26241/0/7", layout);
    await rig.advance(2000);
    await shows(".figures", /^5 Beaufort[^]*6 Bft/);
    await shows("#preview-verdict", "5 Beaufort optimal");
    await expectToFit(page, "beaufort", DESKTOP);
  });

  it("shows the link, and a firmware download's progress and failure", async () => {
    const countBytes = (rig, sent, received) =>
      rig.machineFiles({
        "proc/net/route": `Iface\tDestination\tGateway\tFlags\tRefCnt\tUse\tMetric\tMask\neth0\t00000000\t010200C0\t0003\t0\t0\t0\t00000000\n`,
        "sys/class/net/eth0/operstate": "up\n",
        "sys/class/net/eth0/statistics/tx_bytes": `${sent}\n`,
        "sys/class/net/eth0/statistics/rx_bytes": `${received}\n`,
      });
    const { rig, url } = await agentWithPage({ strip: { pixels: 1000 } }, (rig) => {
      countBytes(rig, 1000, 1000);
      return withFirmwareKey(rig);
    });
    const { page, shows } = await visit(url);
    await shows("#firmware", "No update under way");

    const status = rig.agent.status.bind(rig.agent);
    const download = { state: "downloading", receivedBytes: 300_000, totalBytes: 1_200_000 };
    rig.agent.status = () => ({ ...status(), firmware: { ...status().firmware, ...download } });
    countBytes(rig, 13_000, 3_401_000);
    await rig.wind(32);
    await rig.advance(4000);
    await shows("#link", /eth0[^]*12 kB[^]*3\.4 MB/);
    await shows("#firmware", /Downloading[^]*300 kB of 1\.2 MB/);
    expect(await page.$eval("progress", (bar) => bar.position)).toBe(0.25);
    await shows("#legend", "250 of 250 blinking");
    await expectToFit(page, "long-strip");

    rig.agent.status = status;
    await rig.write("/5/0/1", "gopher://server.test/package");
    await rig.advance(2000);
    await shows("#firmware", "Failed: an unsupported protocol");
  });

  it("runs from a firmware slot, and says that the version is on trial", async () => {
    const { key, stateDir, openStore, packSource } = await workshop();
    const { store } = await openStore({ trialSeconds: 600 });
    await deliver(store, await packSource(path.resolve(COMMAND, "../.."), "99.0.0"), 65_536);
    await store.install();
    const silent = createSocket("udp4").bind(0, "127.0.0.1");
    await once(silent, "listening");
    onTestFinished(() => void silent.close());
    const args = ["--page", "0", "--server", `coap://127.0.0.1:${silent.address().port}`];
    const config = { firmware: { publicKey: `${key}.pub` } };
    const agent = agents.start(args, { stateDir, config });
    onTestFinished(async () => void (await agent.kill("SIGKILL")));
    const { shows } = await visit((await agent.waitForLog(ADDRESS))[1]);
    await shows("#firmware", /On trial[^]*99\.0\.0/);
    await shows("#servers", /Registering[^]*never/);
  });

  it.each([
    ["coaps", "DTLS", () => createSocket("udp4").bind(0, "127.0.0.1")],
    [
      "coaps+tcp",
      "TLS",
      () => createServer((link) => link.on("error", () => {}).resume()).listen(0, "127.0.0.1"),
    ],
  ])("calls the encryption of %s %s, as `status` does", async (scheme, name, listen) => {
    const silent = listen();
    onTestFinished(() => void silent.close());
    await once(silent, "listening");
    const server = `${scheme}://127.0.0.1:${silent.address().port}`;
    const config = { lwm2m: { server, psk: { identity: "pier", key: "5a".repeat(16) } } };
    const agent = agents.start(["--page", "0"], { config });
    onTestFinished(async () => void (await agent.kill("SIGKILL")));
    const { shows } = await visit((await agent.waitForLog(ADDRESS))[1]);
    await shows("#servers", new RegExp(`Security\\s+${name}, pre-shared key`));
    const { stdout } = await windstrip(["status", "--state-dir", agent.stateDir]);
    expect(stdout).toContain(`, ${name} (psk)`);
  });

  it("shows no old wind once the agent hangs or dies, and finds it again", async () => {
    const config = { wind: { source: "simulated" } };
    const agent = agents.start(["--page", "0"], { config });
    const [, url] = await agent.waitForLog(ADDRESS);
    const { page, shows, counts } = await visit(url);
    const expectLost = async () => {
      await shows("#lost", "lost contact");
      await shows(".figures", /^– knots\s+Not known\s*$/);
      await counts("#strip .lit", 0);
    };
    await shows("#nature", "Simulated");
    await shows("#plot-nature", "Simulated");

    agent.child.kill("SIGSTOP");
    // As on a phone that wakes from sleep, much time has passed without a word.
    await page.evaluate(
      "{ const now = Date.now; let late = 0; Date.now = () => now() + (late += 11_000); }",
    );
    await expectLost();
    await expectToFit(page, "lost");
    agent.child.kill("SIGCONT");
    await page.reload();
    await shows("#knots", /\d/);

    await agent.kill("SIGKILL");
    await expectLost();
    agents.start(["--page", new URL(url).port], { config });
    await shows("#knots", /\d/);
    await counts("#lost:visible", 0);
  });
});
