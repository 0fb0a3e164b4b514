import { once } from "node:events";
import { createServer } from "node:http";
import { existsSync, mkdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import path from "node:path";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { agentsOfThisFile, eventually, windstrip } from "../support/agent.js";
import { haveLeshan, startLeshanServer, type LeshanServer } from "../support/leshan.js";
import { startRelay } from "../support/udp-relay.js";
import { startUuApp } from "../support/uuapp.js";
import { brokenHost, letters } from "./support.js";

const FORMATS = ["TLV", "SENML_JSON", "SENML_CBOR", "JSON"] as const;
/** Resources that change by themselves between two reads. */
const DRIFTING =
  /^\/(3\/0\/(10|13)|4\/0\/[23]|7\/0\/[23]|20\/0\/4014|3311\/0\/(5805|5852)|26245\/0\/8)$/;
/** uun-windsurfguru's own sample where it lies beside the checkout, else ours in its format. */
const LEGACY_FILE = ["../../../shared/legacy-config.json", "../fixtures/config/legacy.json"]
  .map((name) => path.resolve(import.meta.dirname, name))
  .find(existsSync);
const IMPATIENT = {
  retry: { firstDelaySeconds: 0.2, maxDelaySeconds: 1 },
  coap: { ackTimeoutMs: 500, maxRetransmit: 2 },
};

describe.skipIf(!haveLeshan())("the built agent with a real Leshan", () => {
  const agents = agentsOfThisFile();
  let leshan: LeshanServer;
  beforeAll(async () => void (leshan = await startLeshanServer()));
  afterAll(() => leshan?.stop());

  async function registered(endpoint, options = {}, server = leshan.coapUrl) {
    const after = await leshan.registration(endpoint);
    const agent = agents.start(["--server", server, "--endpoint", endpoint], options);
    onTestFinished(() => agent.kill("SIGKILL"));
    await leshan.waitForRegistration(endpoint, { after });
    await agent.waitForLog(/registered with/);
    return agent;
  }
  const shown = async (endpoint) => letters(await leshan.read(endpoint, "/26241/0/1"));

  test("every object is read in every format, with the types of its definition", async () => {
    const wind = { source: "simulated", pollIntervalSeconds: 3600, ageLimitSeconds: 7200 };
    await registered("reader", { config: { wind } });
    const { availableInstances } = await eventually(async () => {
      const registration = await leshan.registration("reader");
      expect(registration.availableInstances).toMatchObject({ 3332: [0], 3346: [0, 1] });
      return registration;
    });
    const objectIds = Object.keys(availableInstances).map(Number);
    expect(objectIds).toEqual(expect.arrayContaining([1, 3, 4, 7, 20, 3311, 26241, 26242, 26243]));
    expect(await leshan.read("reader", "/26245/0")).toMatchObject({
      0: "the wind",
      1: "it has a current reading from simulated",
    });
    const specs = await leshan.objectSpecs("reader");
    const oneOfEachType = new Map();

    for (const objectId of objectIds) {
      const { resourcedefs } = specs.find(({ id }) => id === objectId);
      const steady = [];
      for (const format of FORMATS) {
        const { instances } = await leshan.readNode("reader", `/${objectId}`, format);
        const values = {};
        for (const { id: instanceId, resources } of instances) {
          for (const { id, type, value, values: members } of resources) {
            const at = `/${objectId}/${instanceId}/${id}`;
            const declared = resourcedefs.find((each) => each.id === id).type.toUpperCase();
            expect([at, format, type]).toEqual([at, format, declared]);
            // Only TLV can tell of a multiple resource without members.
            if (members && Object.keys(members).length === 0) continue;
            values[at] = DRIFTING.test(at) ? "drifts" : (value ?? members);
            if (!members && !DRIFTING.test(at)) oneOfEachType.set(type, at);
          }
        }
        steady.push(values);
      }
      for (const values of steady) expect(values).toEqual(steady[0]);
    }

    expect([...oneOfEachType.keys()]).toEqual(
      expect.arrayContaining(["BOOLEAN", "FLOAT", "INTEGER", "STRING", "TIME"]),
    );
    for (const at of oneOfEachType.values()) {
      const expected = await leshan.read("reader", at, "TLV");
      for (const format of ["TEXT", "CBOR"] as const) {
        expect([at, await leshan.read("reader", at, format)]).toEqual([at, expected]);
      }
    }
    for (const format of ["OPAQUE", "TEXT", "CBOR"] as const) {
      expect(String(await leshan.read("reader", "/20/0/4014", format))).toMatch(/registered with/);
    }
  });

  test("over DTLS it is moved to another source and to 60 LEDs, and a dead source is undone", async () => {
    const station = createServer((request, response) => {
      response.statusCode = request.headers.authorization === "Bearer s3cret" ? 200 : 401;
      response.end('{"kn": 30}');
    }).listen(0, "127.0.0.1");
    onTestFinished(() => void station.close().closeAllConnections());
    await once(station, "listening");
    const psk = { identity: "moved", key: "0f".repeat(16) };
    await leshan.addPsk("moved", psk.identity, psk.key);
    const config = {
      lwm2m: { psk },
      wind: { source: "simulated" },
      device: { settingsTrialSeconds: 8 },
    };
    const agent = await registered("moved", { config }, leshan.coapsUrl);
    const { registrationId } = await leshan.registration("moved");
    async function outcome(patch) {
      await leshan.write("moved", "/26244/0/0", JSON.stringify(patch));
      expect(await leshan.read("moved", "/26244/0/1")).toBe("trial");
      return eventually(async () => {
        const settings = await leshan.read("moved", "/26244/0");
        expect(settings[1]).not.toBe("trial");
        return settings;
      });
    }

    const url = `http://127.0.0.1:${station.address().port}/`;
    const wind = { source: "http", url, token: "s3cret", speed: { pointer: "/kn", unit: "kn" } };
    const moved = await outcome({ wind, strip: { pixels: 60 } });
    expect(moved).toMatchObject({ 1: "settled", 2: "", 3: "http" });
    expect(JSON.parse(moved[0]).wind).toMatchObject({ url, token: "***" });
    expect(await shown("moved")).toMatch(/^B{15}G{15}O{15}R{15}$/);

    const dead = await outcome({ wind: { source: "weatherlink", host: await brokenHost() } });
    expect(dead).toMatchObject({
      0: moved[0],
      1: "reverted",
      2: expect.stringContaining("no reading"),
    });
    await eventually(async () => expect(await leshan.read("moved", "/26241/0/0")).toBe("meter"));
    await expect(leshan.write("moved", "/26244/0/0", '{"stateDir": "/"}')).rejects.toThrow(
      /4\.00.*may not/,
    );
    expect((await leshan.registration("moved")).registrationId).toBe(registrationId);
    expect(agent.output).not.toContain("s3cret");
  });

  test("it is reconfigured and observed, and its changes survive kill -9", async () => {
    const agent = await registered("pier");
    expect(await leshan.observe("pier", "/26241/0/1")).toBe(Array(16).fill("#000000").join(" "));
    await leshan.write("pier", "/26241/0/3", 20, "TEXT");
    const where = ({ value }) => letters(value) === "BBBBGG..........";
    await leshan.events.waitFor("NOTIFICATION", { endpoint: "pier", where });
    expect(await leshan.observe("pier", "/3346/0/5700", "SENML_CBOR")).toBe(20);
    await leshan.write("pier", "/26241/0/3", 30);
    await leshan.events.waitFor("NOTIFICATION", {
      path: "/3346/0/5700",
      where: ({ value }) => value === 30,
    });

    for (const [index, format] of FORMATS.entries()) {
      await leshan.write(
        "pier",
        `/26242/${index + 1}`,
        { 5: "#ffffff" },
        { format, partial: true },
      );
    }
    expect(await shown("pier")).toBe("WWWWWWWWWWWWRRRR");
    const halfBad = leshan.write("pier", "/26242/2", { 5: "#ff0000", 4: 9 }, { partial: true });
    await expect(halfBad).rejects.toThrow(/4\.00.*overlaps/);
    expect(await shown("pier")).toBe("WWWWWWWWWWWWRRRR");

    await leshan.delete("pier", "/26242/5");
    expect(await shown("pier")).toBe("WWWWWWWWWWWW....");
    expect(await leshan.create("pier", "/26242", { 1: 25, 3: 14, 4: 15, 5: "#00ff00" })).toBe(
      "/26242/5",
    );
    await leshan.write("pier", "/3311/0/5851", 40);
    const configuration = await leshan.read("pier", "/26241/0/7");
    await leshan.write("pier", "/26241/0/7", configuration.replace("#00ff00", "#0000ff"));

    await agent.kill("SIGKILL");
    await registered("pier", { stateDir: agent.stateDir });
    await leshan.write("pier", "/26241/0/3", 30);
    expect(await shown("pier")).toBe("WWWWWWWWWWWW..BB");
    expect(await leshan.read("pier", "/3311/0/5851")).toBe(40);
  });

  test("Reboot and Factory Reset answer, and it registers again", async () => {
    await registered("rebooted");
    await leshan.write("rebooted", "/3311/0/5851", 40);
    for (const [resource, dimmer] of [
      ["/3/0/4", 40],
      ["/3/0/5", 100],
    ] as const) {
      const after = await leshan.registration("rebooted");
      expect(await leshan.execute("rebooted", resource)).toBe("2.04");
      await leshan.waitForRegistration("rebooted", { after });
      expect(await leshan.read("rebooted", "/3311/0/5851")).toBe(dimmer);
    }
  });

  test("SIGTERM de-registers and exits 0, also with the server gone", async () => {
    const heard = await registered("leaver");
    expect(await heard.kill()).toBe(0);
    await leshan.events.waitFor("DEREGISTRATION", { endpoint: "leaver" });

    const relay = await startRelay(leshan.ports.coap);
    onTestFinished(() => relay.close());
    const unheard = await registered("leaver", {}, relay.url("coap"));
    relay.dropShare(1);
    expect(await unheard.kill()).toBe(0);
    expect(unheard.output).toMatch(/de-registered from server 1, which did not confirm/);
  });

  test("readings taken in an outage arrive after a kill -9, with their own times", async () => {
    const relay = await startRelay(leshan.ports.coap);
    onTestFinished(() => relay.close());
    const lwm2m = { ...IMPATIENT, history: { enabled: true, batchSeconds: 1 } };
    const wind = { source: "simulated", pollIntervalSeconds: 1 };
    const first = await registered("logger", { config: { lwm2m, wind } }, relay.url("coap"));
    await leshan.events.waitFor("SEND", { endpoint: "logger" });
    relay.dropShare(1);
    await first.waitForLog(/readings wait in the outbox/);
    const { waiting } = (await first.status()).outbox;
    await first.kill("SIGKILL");
    const killedAt = new Date();

    const since = leshan.events.mark();
    // With no source now, Leshan learns of the gust and the direction from the outbox alone.
    const second = await registered("logger", { config: { lwm2m }, stateDir: first.stateDir });
    const { value, history } = await leshan.events.waitFor("SEND", { endpoint: "logger", since });
    expect(Object.keys(value).sort()).toEqual(["/3332/0/5705", "/3346/0/5700", "/3346/1/5700"]);
    await eventually(async () => expect((await second.status()).outbox.waiting).toBe(0));
    if (leshan.official) return;
    expect(waiting).toBeGreaterThan(2);
    expect(history.length).toBeGreaterThanOrEqual(waiting - 1);
    for (const { time } of history)
      expect(time <= killedAt && killedAt - time < 120_000).toBe(true);
  });

  async function legacyFile(edit = undefined) {
    const uuApp = await startUuApp();
    onTestFinished(() => uuApp.close());
    const file = JSON.parse(readFileSync(LEGACY_FILE, "utf8"));
    file.uuApp.gateway = file.oidcGrantToken.gateway = uuApp.host;
    uuApp.accessCodes = [file.uuThing.accessCode1, file.uuThing.accessCode2];
    // Whatever machine this runs on, no real strip may light.
    file.gateway.windSurfGuru.ledStrip.device = "virtual";
    edit?.(file);
    const folder = agents.folder();
    const config = path.join(folder, "config.json");
    writeFileSync(config, JSON.stringify(file));
    return { uuApp, file, folder, options: { config, env: { NODE_EXTRA_CA_CERTS: uuApp.caFile } } };
  }

  test("a uun-windsurfguru file runs through good wind, an expired token and an outage", async () => {
    const { uuApp, file, folder, options } = await legacyFile();
    const { weatherStationCode, ledStrip, state } = file.gateway.windSurfGuru;
    const agent = await registered("legacy", options);
    const refreshUntil = (line) =>
      eventually(async () => {
        await leshan.execute("legacy", "/26241/0/8");
        expect(await leshan.read("legacy", "/26241/0/1")).toBe(line);
      });
    const meterAt = async (knots) => {
      const args = ["--config", options.config, "--wind", `${knots}`, "--plain"];
      return (await windstrip(["preview", ...args])).stdout.trim();
    };
    await refreshUntil(await meterAt(20));
    expect(await leshan.read("legacy", "/3346/0/5700")).toBeCloseTo(19.978, 3);
    expect(uuApp.requests.map(({ body }) => body)).toContainEqual({ code: weatherStationCode });
    expect(statSync(path.join(folder, "oidc-token")).mode & 0o777).toBe(0o600);

    uuApp.expireTokens();
    uuApp.windKmh = 44.5;
    await refreshUntil(await meterAt(24));
    expect(uuApp.grants).toBe(2);

    await uuApp.goDown();
    // The last reading is shown until its age limit.
    await leshan.write("legacy", "/26241/0/4", 1);
    await leshan.write("legacy", "/26241/0/6", 5);
    await refreshUntil(Array(ledStrip.pixels).fill(`${state.noConnection.color}*`).join(" "));
    expect(await leshan.read("legacy", "/26241/0")).toMatchObject({
      0: "noConnection",
      11: expect.stringMatching(/^uuApp: /),
    });
    await uuApp.comeBack();
    uuApp.windKmh = 28;
    await refreshUntil(await meterAt(15));
    expect(await agent.kill()).toBe(0);
    expect(agent.output).not.toMatch(/id-token/);
  });

  test("uuApp's configuration counts once, and its token survives an unwritable folder", async () => {
    const { uuApp, folder, options } = await legacyFile((file) => {
      file.uuApp.uuCmdList.gatewayGetConfiguration = "gateway/getConfiguration";
      file.gateway.moduleTimers.config = 1;
    });
    // No file mode stops root, but a folder in the file's place does.
    mkdirSync(path.join(folder, "oidc-token"));
    uuApp.configuration = { windSurfGuru: { weatherStationCode: "NORTH" } };
    const station = () => leshan.read("managed", "/26241/0/5");
    const first = await registered("managed", options);
    await eventually(async () => expect(await station()).toBe("NORTH"));
    await leshan.write("managed", "/26241/0/5", "SOUTH");
    await first.kill();

    uuApp.requests.length = 0;
    await registered("managed", { ...options, stateDir: first.stateDir });
    const asked = () =>
      uuApp.requests.filter(({ command }) => command === "gateway/getConfiguration");
    await eventually(() => expect(asked().length).toBeGreaterThan(1));
    expect(await station()).toBe("SOUTH");
    expect([uuApp.grants, await leshan.read("managed", "/26241/0/11")]).toEqual([1, ""]);
    uuApp.configuration = { windSurfGuru: { weatherStationCode: "WEST" } };
    await eventually(async () => expect(await station()).toBe("WEST"));
  });

  test("it comes back by itself when Leshan has restarted", async () => {
    await registered("patient", { config: { lwm2m: { ...IMPATIENT, lifetimeSeconds: 4 } } });
    await eventually(() => leshan.write("patient", "/26241/0/3", 20));
    await leshan.restart();
    await eventually(async () => expect(await shown("patient")).toBe("BBBBGG.........."));
  });
});
