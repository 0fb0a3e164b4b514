// What operators, owners and bad luck do to a unit. A feature that stores or changes anything adds
// a command here, and its settings to the model.
import fc from "fast-check";
import type { Model, Values } from "./model.js";
import { FIELDS, HOME, TUNING, type Site } from "./site.js";
import { NOTE_PATH } from "./user-module.js";
import { DEAD_HOST } from "./weather-station.js";

const SECOND = 1000;
const MINUTE = 60 * SECOND;

const host = fc.constantFrom(HOME, "b.test", DEAD_HOST, DEAD_HOST);
const level = fc.integer({ min: 20, max: 79 });
const span = fc.constantFrom(10 * SECOND, 10 * SECOND, 40 * SECOND, 3 * MINUTE, 12 * MINUTE);

/** It is skipped unless the unit is as it `needs`. */
function command<T>(
  name: string,
  needs: "a server" | "a process" | "nothing",
  argument: fc.Arbitrary<T>,
  run: (site: Site, model: Model, argument: T) => unknown,
) {
  return argument.map((value) => ({
    check: () => true,
    toString: () => `${name} ${JSON.stringify(value) ?? ""}`.trim(),
    async run(model: Model, site: Site) {
      const isReady = { "a server": site.isInReach, "a process": site.agent, nothing: true }[needs];
      if (!isReady) return;
      await run(site, model, value);
      await site.pass(5 * SECOND);
      model.check();
    },
  }));
}

const nothing = fc.constant(undefined);

export const patch = (site: Site, model: Model, keys: object, values: Values) =>
  model.change(values, () => site.ask(site.server.write("/26244/0/0", JSON.stringify(keys))));

const write = (name: keyof Values, target: string, value: fc.Arbitrary<unknown>) =>
  command(`write ${name}`, "a server", value, (site, model, value) =>
    model.change({ [name]: value }, () => site.ask(site.server.write(target, String(value)))),
  );

const hostOf = (url: string) => new URL(url).hostname;

const changes = [
  write("strip.brightness", "/3311/0/5851", level),
  write("device.timeZone", "/3/0/15", fc.constantFrom("Europe/Prague", "Asia/Tokyo")),
  write(
    "display.segments.0.colour",
    "/26242/1/5",
    level.map((blue) => `#00ff${blue}`),
  ),
  command("patch the serial number", "a server", level.map(String), (site, model, serialNumber) =>
    patch(site, model, { device: { serialNumber } }, { "device.serialNumber": serialNumber }),
  ),
  command("patch the length", "a server", level, (site, model, pixels) =>
    patch(site, model, { strip: { pixels } }, { "strip.pixels": pixels }),
  ),
  ...Array(3).fill(
    command(
      "patch the source",
      "a server",
      fc.record({
        host,
        source: fc.constantFrom("http", "http", "mqtt"),
        hasToken: fc.boolean(),
        afterHiccup: fc.boolean(),
      }),
      async (site, model, { host, source, hasToken, afterHiccup }) => {
        if (afterHiccup) await site.failOnePoll();
        const url = `${source}://${host}`;
        const token = source === "http" && hasToken ? model.newSecret(host) : undefined;
        const own = source === "http" ? { token } : { topic: "wind" };
        const wind = { source, url, ...own, ...FIELDS, ...TUNING };
        const { showsWind } = site;
        const hasWorked = showsWind && hostOf(site.agent.unit.config.wind.url) !== DEAD_HOST;
        const values = { "wind.url": url, ...(token && { "wind.token": token }) };
        const code = await patch(site, model, { wind }, values);
        if (!token) model.doubt("wind.token");
        if (code === "2.04" && hasWorked && host === DEAD_HOST) model.mustGo.url = url;
      },
    ),
  ),
  command("patch the token alone", "a server", nothing, (site, model) => {
    const { source, url } = site.agent.unit.config.wind;
    if (source !== "http" || site.agent.troubles.errorCodes.includes(18)) return;
    const token = model.newSecret(hostOf(url));
    return patch(site, model, { wind: { token } }, { "wind.token": token });
  }),
  command("patch the broker", "a server", host, (site, model, host) => {
    const mqtt = { url: `mqtt://${host}`, user: "u", password: model.newSecret(host) };
    return patch(site, model, { mqtt }, { "mqtt.url": mqtt.url, "mqtt.password": mqtt.password });
  }),
  write(
    "module.note",
    NOTE_PATH,
    level.map((number) => `note ${number}`),
  ),
  command("patch a module's live key", "a server", level, (site, model, depth) =>
    patch(site, model, { modules: { note: { depth } } }, { "module.depth": depth }),
  ),
  command("patch a module's host", "a server", host, (site, model, host) => {
    const note = { host, token: model.newSecret(host) };
    return patch(
      site,
      model,
      { modules: { note } },
      { "module.host": host, "module.token": note.token },
    );
  }),
  command("dim by MQTT", "a process", level, async (site, model, brightness) => {
    const session = [...site.station.sessions].find(({ options }) => options.will);
    const topic = [...(session?.topics ?? [])].find((each) => each.endsWith("/set"));
    if (!topic) return;
    await model.change({ "strip.brightness": brightness }, async () => {
      session.options.onMessage(topic, Buffer.from(JSON.stringify({ brightness })), false);
      await site.advance();
      if (site.isPowerCut) return "timeout";
      const light = JSON.parse(session.published.get(topic.slice(0, -"/set".length)));
      return light.brightness === brightness ? "2.04" : "refused";
    });
  }),
  command("edit the file and reload", "a process", nothing, (site, model) => {
    const brightness = Math.max(1, site.file.strip.brightness - 1);
    model.fileWins("strip.brightness", "strip.pixels");
    return site.reloadWith({ strip: { pixels: 16, brightness } });
  }),
  command("reset", "a server", nothing, async (site, model) =>
    model.reset(await site.ask(site.server.execute("/3/0/5"))),
  ),
  ...Array(2).fill(
    command(
      "update",
      "a server",
      fc.record({ isBlind: fc.boolean(), afterHiccup: fc.boolean() }),
      async (site, model, to) => {
        if (to.afterHiccup) await site.failOnePoll();
        const { showsWind, agent } = site;
        const isSettled = !agent.status().settings.onTrial;
        model.updateBegins();
        const version = await site.beginUpdate(to);
        if (to.isBlind && showsWind && isSettled) model.mustGo.version = version;
      },
    ),
  ),
];

const outage = (name: string, begin: (site: Site) => () => void) =>
  command(name, "nothing", span, (site, _, ms) => site.outage(name, ms, () => begin(site)));

const stationOutage = (fault: "unavailable" | "frozen") =>
  command(`station ${fault}`, "nothing", span, (site, _, ms) => {
    const { faults } = site.station;
    site.outage(fault, ms, () => (faults.add(fault), () => faults.delete(fault)));
    // So that the unit meets it, however short it is.
    site.agent?.unit.wind.source?.refresh();
  });

const faults = [
  stationOutage("unavailable"),
  stationOutage("frozen"),
  outage("server down", ({ server }) => ((server.offline = true), () => (server.offline = false))),
  outage("driver failing", ({ driver }) => {
    driver.failWith = new Error("the strip has no power");
    return () => (driver.failWith = undefined);
  }),
  outage("disk full", ({ disk }) => ((disk.failWith = "ENOSPC"), () => delete disk.failWith)),
  command(
    "start with unreadable",
    "nothing",
    fc.record({ files: fc.constantFrom("state.json", "state.json$", "secrets", ".bak$"), span }),
    (site, _, { files, span }) => {
      const pattern = new RegExp(files);
      const { unreadable } = site;
      site.outage(files, span, () => (unreadable.add(pattern), () => unreadable.delete(pattern)));
      return site.cutPower();
    },
  ),
  command(
    "damage a file",
    "a process",
    fc.record({ which: fc.nat(40), how: fc.constantFrom("cut short", "zeroed") }),
    async (site, _, { which, how }) => {
      // Each copy is whole before, and can be mended after. Nothing outlasts the loss of both.
      if (site.disk.failWith || site.unreadable.size > 0) return;
      await site.cutPower();
      await site.cutPower(0, () => {
        const files = site.storedFiles();
        site.damage(files[which % files.length], how);
      });
    },
  ),
  command("cut the power at write", "nothing", fc.nat(9), ({ disk }, _, changes) => {
    disk.changesLeft = changes;
  }),
  command("cut the power for", "nothing", fc.constantFrom(0, 10 * MINUTE), (site, _, offMs) =>
    site.cutPower(offMs),
  ),
  command("crash", "a process", fc.constantFrom(1, 3), async (site, _, times) => {
    for (let left = times; left > 0 && site.agent; left--) {
      await site.crash();
      await site.pass();
    }
  }),
  command("step the clock", "nothing", fc.constantFrom(-6, -1, 24), (site, _, hours) =>
    site.stepClock(hours * 60 * MINUTE),
  ),
  command("set the clock", "nothing", nothing, (site) => site.synchroniseClock()),
];

const wait = command("wait", "nothing", span, (site, _, ms) => site.pass(ms));

export const COMMANDS = [...changes, ...faults, wait, wait, wait, wait];
