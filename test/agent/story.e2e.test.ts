import { writeFileSync } from "node:fs";
import path from "node:path";
import { expect, it, onTestFinished } from "vitest";
import { agentsOfThisFile, windstrip } from "../support/agent.js";
import { startMosquitto } from "../support/mosquitto.js";
import { haveTools } from "../support/tools.js";
import { letters } from "./support.js";

const agents = agentsOfThisFile();

it("preview takes a wind as people type it, and shows gust and sector in the file's unit", async () => {
  const sectors = [{ name: "offshore", from: "N", to: "E", colour: "red", action: "blink" }];
  const direction = { firstLed: 16, lastLed: 16, sectors };
  const display = { unit: "m/s", gust: { colour: "lime" }, direction };
  const file = path.join(agents.folder(), "pier.json");
  writeFileSync(file, JSON.stringify({ strip: { pixels: 17 }, display }));
  const preview = (...args) => windstrip(["preview", "--config", file, ...args]);
  const [one, plain, scale, bad] = await Promise.all([
    preview("--wind", "20,5", "--gust", "14 m/s", "--direction", "NE"),
    preview("--wind", "20", "--direction", "180°", "--plain"),
    preview("--plain"),
    preview("--direction", "400"),
  ]);
  expect(one.stdout).toMatch(/^ +10\.5 m\/s .* optimal, offshore\n/);
  expect(letters(one.stdout.trim().split("\n").at(-1))).toBe("BBBBGG......G...r");
  expect(letters(plain.stdout.trim())).toBe("BBBBGG...........");
  expect(scale.stdout).toMatch(/^0-7\.2 [^]*\n15\.5\+ /);
  expect([bad.code, bad.stderr]).toEqual([2, expect.stringContaining("0 to 360")]);
});

it.skipIf(!haveTools("mosquitto"))("loads a feature only when it is used", async () => {
  const broker = await startMosquitto();
  onTestFinished(() => broker.close());
  const probe = path.join(agents.folder(), "probe.cjs");
  writeFileSync(
    probe,
    'process.on("exit", () => console.log("loaded:", ...Object.keys(require.cache)));',
  );
  const FEATURES = ["sun", "publisher", "mqtt", "link-recovery", "resumption", "history"];
  const partsOf = async (config, ready) => {
    const agent = agents.start([], { config, env: { NODE_OPTIONS: `--require "${probe}"` } });
    await agent.waitForLog(ready);
    await agent.kill();
    const loaded = /loaded: .*/.exec(agent.output)[0];
    return FEATURES.filter((part) => loaded.includes(`part-${part}-`));
  };
  const device = { latitude: 54.3, longitude: 10.1 };
  const used = {
    device: { ...device, modemResetCommand: ["true"] },
    display: { night: { brightness: 20 } },
    mqtt: { url: broker.url },
    lwm2m: { resume: true, history: { enabled: true } },
  };
  const parts = await Promise.all([
    partsOf({ device, display: { schedule: "8-20" } }, /runs alone/),
    partsOf(used, /connected to the broker/),
  ]);
  expect(parts).toEqual([[], FEATURES]);
});
