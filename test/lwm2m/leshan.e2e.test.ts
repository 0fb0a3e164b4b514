import { randomBytes } from "node:crypto";
import { readdirSync, readFileSync, statSync } from "node:fs";
import { mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import path from "node:path";
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from "vitest";
import { UdpTransport } from "../../src/coap/index.js";
import { Client, MemoryCredentialStore, MemoryStorage } from "../../src/lwm2m/index.js";
import { agentsOfThisFile } from "../support/agent.js";
import { haveLeshan, startLeshanServer } from "../support/leshan.js";
import { VirtualClock } from "../support/virtual-clock.js";
import { pattern, SECOND } from "./rig.js";
import { initialRow, sample, sampleDdf } from "./sample.js";

const TREE_FORMATS = ["TLV", "JSON", "SENML_JSON", "SENML_CBOR"];
const SENML_FORMATS = ["SENML_JSON", "SENML_CBOR"];
const ALL_FORMATS = ["TEXT", "CBOR", ...TREE_FORMATS];
const PATIENCE = { timeout: 30_000 };

/** The sample's first values, as Leshan's type and value. */
const READ = {
  0: ["STRING", "hello"],
  1: ["INTEGER", 129],
  2: ["UNSIGNED_INTEGER", 7],
  3: ["FLOAT", 5],
  4: ["BOOLEAN", true],
  5: ["OPAQUE", Buffer.from([0xfb, 0xff, 0xfe, 0x01])],
  6: ["TIME", new Date("2026-06-01T12:00:00Z")],
  7: ["OBJLNK", { objectId: 3, objectInstanceId: 0 }],
  8: ["CORELINK", "</3/0>"],
};

/** Other values: by resource ID, the key, what Leshan is given and, if different, what arrives. */
const WRITTEN = {
  0: ["text", 'grüß "😀"'],
  1: ["integer", -(2n ** 63n)],
  2: ["unsigned", 2n ** 63n + 1n],
  3: ["float", -0.1],
  4: ["boolean", false],
  5: ["opaque", Buffer.from([0, 0xff, 0xfb, 0xef, 0xbe])],
  6: ["time", new Date("2040-01-01T00:00:01Z")],
  7: ["link", { objectId: 65534, objectInstanceId: 9 }, { objectId: 65534, instanceId: 9 }],
  8: ["links", "</1/0>,</3>"],
};
const given = Object.fromEntries(Object.entries(WRITTEN).map(([id, [, value]]) => [id, value]));
const arrived = Object.fromEntries(Object.values(WRITTEN).map((row) => [row[0], row.at(-1)]));
const comparable = (row) => ({ ...row, opaque: Buffer.from(row.opaque) });

describe.skipIf(!haveLeshan())("against Leshan", () => {
  const agents = agentsOfThisFile();
  let leshan;
  let folder;
  let clients = 0;

  beforeAll(async () => {
    folder = await mkdtemp(path.join(tmpdir(), "windstrip-ddf-"));
    await writeFile(path.join(folder, "sample.xml"), sampleDdf());
    const properties = { "COAP.MAX_RESOURCE_BODY_SIZE": 65_536 };
    leshan = await startLeshanServer({ ddf: [folder], properties, awakeMs: 1000 });
  });
  afterAll(async () => {
    await leshan?.stop();
    await rm(folder, { recursive: true, force: true });
  });

  async function connect({ object = sample(), account = {}, ...options } = {}) {
    const endpoint = `urn:imei:49015420323${String(++clients).padStart(4, "0")}`;
    const servers = [{ uri: leshan.coapUrl, ...account }];
    const client = new Client({ endpoint, servers, ...options });
    const faults = [];
    client.on("fault", ({ error }) => faults.push(error));
    client.add(object.implementation);
    onTestFinished(async () => {
      await client.stop();
      expect(faults).toEqual([]);
      expect(leshan.events.all("DECODE_ERROR", { endpoint })).toEqual([]);
    });
    await client.start();
    const registration = await leshan.waitForRegistration(endpoint);
    await vi.waitFor(() => expect(client.status).toBe("registered"), PATIENCE);
    const event = (name, where) =>
      leshan.events.waitFor(name, { endpoint, where, timeoutMs: PATIENCE.timeout });
    return { endpoint, client, object, registration, event };
  }

  test("registers, updates and de-registers", async () => {
    const { endpoint, client, registration, event } = await connect();
    expect(registration).toMatchObject({ lwM2mVersion: "1.1", lifetime: 300, bindingMode: "U" });
    await leshan.write(endpoint, "/1/0/1", 77);
    await event("UPDATED", ({ data }) => data.registration.lifetime === 77);
    client.add(sample({ id: 33001, version: "2.1" }).implementation);
    await event("UPDATED", ({ data }) => JSON.stringify(data.registration).includes("/33001/0"));
    await leshan.execute(endpoint, "/1/0/8");
    await leshan.events.waitFor("UPDATED", { endpoint, count: 3 });
    await client.stop();
    await event("DEREGISTRATION");
  });

  test.each([...ALL_FORMATS, undefined])("Read of each type in %s", async (format) => {
    const { endpoint, object } = await connect();
    for (const [id, [type, value]] of Object.entries(READ)) {
      const resource = `/33000/0/${id}`;
      expect((await leshan.readNode(endpoint, resource, format)).type).toBe(type);
      expect(await leshan.read(endpoint, resource, format)).toEqual(value);
    }
    expect(await leshan.read(endpoint, "/33000/0/9/5", format)).toBe(50);
    Object.assign(object.row, arrived);
    for (const [id, value] of Object.entries(given)) {
      expect(await leshan.read(endpoint, `/33000/0/${id}`, format)).toEqual(value);
    }
  });

  test.each([...TREE_FORMATS, undefined])("Read of objects and instances in %s", async (format) => {
    const { endpoint, object } = await connect();
    object.row.names = new Map([[300, "x"]]);
    const singles = Object.entries(READ).map(([id, [, value]]) => [id, value]);
    const others = { 9: { 0: 10, 5: 50 }, 10: 50, 11: "S1", 300: { 300: "x" } };
    const instance = { ...Object.fromEntries(singles), ...others };
    expect(await leshan.read(endpoint, "/33000/0", format)).toEqual(instance);
    expect(await leshan.read(endpoint, "/33000", format)).toEqual({ 0: instance });
    expect(await leshan.read(endpoint, "/1/0", format)).toMatchObject({ 0: 1, 1: 300, 7: "U" });
    object.row.names = new Map();
    expect(await leshan.read(endpoint, "/33000/0/300", format)).toEqual({});
    await leshan.delete(endpoint, "/33000/0");
    expect(await leshan.read(endpoint, "/33000", format)).toEqual({});
  });

  test.each(ALL_FORMATS)("Write of each type in %s", async (format) => {
    const { endpoint, object } = await connect();
    for (const [id, value] of Object.entries(given)) {
      await leshan.write(endpoint, `/33000/0/${id}`, value, format);
    }
    await leshan.write(endpoint, "/33000/0/9/5", -1, format);
    expect(comparable(object.row)).toMatchObject(arrived);
    expect(Object.fromEntries(object.row.list)).toEqual({ 0: 10, 5: -1 });
  });

  test.each(TREE_FORMATS)("Write of an instance, Create and Delete in %s", async (format) => {
    const { endpoint, object } = await connect();
    const partial = { format, partial: true };
    await expect(leshan.write(endpoint, "/33000/0", { 1: 1, 10: 101 }, partial)).rejects.toThrow(
      "101 is outside 0..100",
    );
    expect(object.row).toEqual(initialRow());
    await leshan.write(endpoint, "/33000/0", { ...given, 9: { 1: 1 } }, format);
    await leshan.write(endpoint, "/33000/0", { 9: { 2: 2 } }, partial);
    await leshan.write(endpoint, "/33000/0/9", { 3: 3 }, partial);
    expect(comparable(object.row)).toMatchObject(arrived);
    expect([...object.row.list.keys()]).toEqual([1, 2, 3]);
    await leshan.write(endpoint, "/33000/0/9", { 4: 4 }, format);
    expect([...object.row.list.keys()]).toEqual([4]);

    await leshan.create(endpoint, "/33000/5", given, format);
    expect(comparable(object.rows.get(5))).toEqual(arrived);
    expect(await leshan.delete(endpoint, "/33000/5")).toBe("2.02");
    expect(object.rows.has(5)).toBe(false);
  });

  test("Create without an ID, Execute, and refusals", async () => {
    const { endpoint, object } = await connect();
    expect(await leshan.create(endpoint, "/33000", { 0: "new" })).toBe("/33000/1");
    await leshan.execute(endpoint, "/33000/0/13", "0='on',1");
    expect([...object.executed[0].arguments].flat()).toEqual([0, "on", 1, undefined]);
    await expect(leshan.read(endpoint, "/0/1")).rejects.toThrow("4.01");
    await expect(leshan.read(endpoint, "/33000/0/15")).rejects.toThrow("4.04");
    await expect(leshan.write(endpoint, "/33000/0/11", "x")).rejects.toThrow("4.05");
    await expect(leshan.read(endpoint, "/33000/0/1", "OPAQUE")).rejects.toThrow("4.06");
  });

  test("Write-Attributes, and Discover at each level", async () => {
    const { endpoint } = await connect();
    const all = { pmin: 1, pmax: 90, gt: 40.5, lt: -3, st: 2, epmin: 1, epmax: 5 };
    await leshan.writeAttributes(endpoint, "/33000", { pmin: 2 });
    await leshan.writeAttributes(endpoint, "/33000/0/9", all);
    await leshan.writeAttributes(endpoint, "/33000/0/9/5", { st: 1 });
    await leshan.writeAttributes(endpoint, "/33000/0/9", { pmin: null });
    const discover = async (target) => {
      const numbers = (link) => Object.entries(link).map(([name, text]) => [name, Number(text)]);
      const links = Object.entries(await leshan.discover(endpoint, target));
      return Object.fromEntries(
        links.map(([url, link]) => [url, Object.fromEntries(numbers(link))]),
      );
    };
    expect(await discover("/33000/0/9")).toEqual({
      "/33000/0/9": { ...all, pmin: 2, dim: 2 },
      "/33000/0/9/0": {},
      "/33000/0/9/5": { st: 1 },
    });
    expect(await discover("/33000/0")).toMatchObject({ "/33000/0/300": { dim: 0 } });
    expect(await discover("/33000")).toMatchObject({ "/33000": { pmin: 2 }, "/33000/0/13": {} });
    expect(await discover("/1")).toMatchObject({ "/1": { ver: 1.1 } });
  });

  test.each([...ALL_FORMATS, undefined])("Observe with a threshold in %s", async (format) => {
    const confirmableNotifications = format === "TLV";
    const { endpoint, client, object, event } = await connect({ confirmableNotifications });
    await leshan.writeAttributes(endpoint, "/33000/0/3", { gt: 10 });
    expect(await leshan.observe(endpoint, "/33000/0/3", format)).toBe(5);
    for (const value of [6, 11, 12, 9.5]) await leshan.write(endpoint, "/33000/0/3", value);
    await event("NOTIFICATION", ({ value }) => value === 9.5);
    object.set("float", 20);
    await event("NOTIFICATION", ({ value }) => value === 20);
    const values = leshan.events.all("NOTIFICATION", { endpoint }).map(({ value }) => value);
    expect(values.slice(1)).toEqual([9.5, 20]);
    expect(values[0]).toBeGreaterThan(10);
    await leshan.cancelObserve(endpoint, "/33000/0/3");
    expect(client.servers[0].observations).toBe(0);
  });

  test("pmax repeats a value, until Leshan resets the observation", async () => {
    const { endpoint, client } = await connect();
    await leshan.writeAttributes(endpoint, "/33000/0", { pmax: 1 });
    await leshan.observe(endpoint, "/33000/0");
    await leshan.events.waitFor("NOTIFICATION", { endpoint, count: 2 });
    await leshan.cancelObserve(endpoint, "/33000/0", { passive: true });
    await vi.waitFor(() => expect(client.servers[0].observations).toBe(0), PATIENCE);
  });

  test.each(["OPAQUE", ...ALL_FORMATS])("large values block-wise in %s", async (format) => {
    const { endpoint, object, event } = await connect();
    const [first, second] = [pattern(9000), pattern(7000).reverse()];
    await leshan.write(endpoint, "/33000/0/5", first, format);
    expect(first.equals(object.row.opaque)).toBe(true);
    expect(first.equals(await leshan.read(endpoint, "/33000/0/5", format))).toBe(true);
    expect(first.equals(await leshan.observe(endpoint, "/33000/0/5", format))).toBe(true);
    object.set("opaque", second);
    await event("NOTIFICATION", ({ value }) => second.equals(value));
    object.set("opaque", first);
    await event("NOTIFICATION", ({ value }) => first.equals(value));
  });

  test.each(["OPAQUE", "TLV"])("a stream both ways, written in %s", async (format) => {
    let chunks = [];
    const stream = {
      async blob(incoming) {
        for await (const chunk of incoming) chunks = [...chunks, chunk];
      },
    };
    const read = {
      async *blob() {
        yield* chunks;
      },
    };
    const { endpoint } = await connect({
      object: sample({ stream, read }),
      limits: { maxBodyBytes: 2048 },
    });
    await leshan.write(endpoint, "/33000/0/14", pattern(30_000), format);
    expect(pattern(30_000).equals(await leshan.read(endpoint, "/33000/0/14"))).toBe(true);
    await expect(leshan.write(endpoint, "/33000/0/5", pattern(5000), format)).rejects.toThrow(
      "4.13",
    );
  });

  test.each(SENML_FORMATS)("composite operations in %s", async (format) => {
    const { endpoint, client, object, event } = await connect();
    const values = { "/1/0/2": 0, "/33000/0/3": 2.5, "/33000/0/9/7": 70, "/33000/0/7": given[7] };
    const paths = Object.keys(values);
    await leshan.writeComposite(endpoint, values, format);
    expect(await leshan.readComposite(endpoint, [...paths, "/9/0"], format)).toEqual(values);
    expect((await leshan.readComposite(endpoint, ["/"], format))["/"][33000][0][3]).toBe(2.5);

    const observed = ["/1/0/1", "/33000/0/0"];
    await leshan.observeComposite(endpoint, observed, format);
    for (const text of ["short", "long".repeat(1000)]) {
      object.set("text", text);
      const { value } = await event("NOTIFICATION", (each) => each.value["/33000/0/0"] === text);
      expect(value["/1/0/1"]).toBe(300);
    }
    await leshan.cancelObserveComposite(endpoint, observed);
    expect(client.servers[0].observations).toBe(0);
  });

  test("Send, of present values and block-wise of dated ones", async () => {
    const { endpoint, client, event } = await connect();
    await client.send(["/33000/0/3", "/33000/0/7"]);
    expect((await event("SEND")).value).toEqual({ "/33000/0/3": 5, "/33000/0/7": READ[7][1] });
    const readings = Array.from({ length: 200 }, (_, minute) => ({
      path: "/33000/0/3",
      value: minute / 4,
      time: new Date(1_780_000_000_500 + minute * 60_000),
    }));
    await client.send(readings);
    const { history } = await leshan.events.waitFor("SEND", { endpoint, count: 2 });
    expect(history.toSorted((a, b) => a.time - b.time)).toEqual(
      readings.map(({ path, value, time }) => ({ time, value: { [path]: value } })),
    );
    await leshan.write(endpoint, "/1/0/23", true);
    await expect(client.send(["/33000/0/3"])).rejects.toThrow("muted");
  });

  test("LwM2M 1.0", async () => {
    const { endpoint, object, registration, event } = await connect({ version: "1.0" });
    expect(registration).toMatchObject({ lwM2mVersion: "1.0", bindingMode: "U" });
    expect(Object.keys(await leshan.read(endpoint, "/1/0")).join()).toBe("0,1,2,5,6,7");
    await leshan.observe(endpoint, "/33000/0/3");
    object.set("float", Math.PI);
    await event("NOTIFICATION", ({ value }) => value === Math.PI);
    expect(await leshan.read(endpoint, "/33000/0/3")).toBe(Math.PI);
    await leshan.write(endpoint, "/1/0/7", "UQ");
    await event("UPDATED", ({ data }) => /Q/.test(data.registration.bindingMode));
  });

  test("LwM2M 1.2 falls back to 1.1, with the Server object of that version", async () => {
    const { endpoint, registration } = await connect({ version: "1.2" });
    expect(registration.lwM2mVersion).toBe("1.1");
    const values = await leshan.read(endpoint, "/1/0");
    expect(values).toMatchObject({ 21: false, 22: "U" });
    expect(values[26]).toBeUndefined();
  });

  test("UQ in 1.1 brings a Register, from which Leshan learns of queue mode", async () => {
    const { endpoint, registration } = await connect();
    await leshan.write(endpoint, "/1/0/7", "UQ");
    expect(await leshan.waitForRegistration(endpoint, { after: registration })).toMatchObject({
      queuemode: true,
    });
  });

  test.each(["coaps", "coap"])(
    "the agent resumes over %s after kill -9, and Leshan's observation goes on",
    async (scheme) => {
      const [endpoint, key] = [`slip-${scheme}`, randomBytes(18)];
      const env = { WINDSTRIP_LOG_LEVEL: "debug" };
      const isSecure = scheme === "coaps";
      if (isSecure) await leshan.addPsk(endpoint, endpoint, key);
      const flags = ["--server", leshan[`${scheme}Url`], "--endpoint", endpoint];
      const config = { lwm2m: { resume: true }, wind: { source: "push" } };
      let agent = agents.start(
        [
          ...flags,
          ...(isSecure ? ["--psk-identity", endpoint, "--psk-key", key.toString("hex")] : []),
        ],
        { config, env },
      );
      const restart = () =>
        (agent = agents.start(agent.args, { config, env, stateDir: agent.stateDir }));
      const blow = async (knots) => {
        await leshan.write(endpoint, "/26241/0/3", knots);
        await leshan.events.waitFor("NOTIFICATION", {
          endpoint,
          where: ({ value }) => value === knots,
        });
      };
      await agent.waitForLog(/registered with/);
      await leshan.write(endpoint, "/26241/0/3", 1);
      await leshan.observe(endpoint, "/3346/0/5700");

      for (const knots of [10, 20]) {
        await blow(knots);
        await agent.kill("SIGKILL");
        await restart().waitForLog(
          isSecure ? /DTLS with .*resumed[^]*resumed the reg/ : /resumed the reg/,
        );
        await blow(knots + 5);
      }
      expect(leshan.events.all("REGISTRATION", { endpoint })).toHaveLength(1);

      if (isSecure) {
        const folder = path.join(agent.stateDir, "session");
        const files = readdirSync(folder).map((name) => path.join(folder, name));
        expect(files.map((file) => statSync(file).mode & 0o777)).toEqual([0o600]);
        const session = readFileSync(files[0]);
        const told = agent.output + readFileSync(path.join(agent.stateDir, "state.json"), "utf8");
        for (const form of ["hex", "base64"]) expect(told).not.toContain(session.toString(form));
      }

      await leshan.execute(endpoint, "/3/0/4");
      await leshan.events.waitFor("REGISTRATION", { endpoint, count: 2 });
      expect(await agent.kill()).toBe(0);
    },
  );

  test("a session kept among the accounts' keys outlasts their sweep, and goes with the registration", async () => {
    const [endpoint, key] = ["shared-store", randomBytes(18)];
    await leshan.addPsk(endpoint, endpoint, key);
    const account = { uri: leshan.coapsUrl, security: { mode: "psk", identity: endpoint, key } };
    const [storage, credentials] = [new MemoryStorage(), new MemoryCredentialStore()];
    const boot = async () => {
      const client = new Client({
        endpoint,
        servers: [account],
        storage,
        credentials,
        resume: true,
      });
      onTestFinished(() => client.stop());
      const registered = new Promise((resolve) => client.on("registered", resolve));
      await client.start();
      return { client, ...(await registered) };
    };
    const first = await boot();
    await leshan.write(endpoint, "/1/0/2", 5);
    await first.client.stop({ keepRegistration: true });
    const second = await boot();
    expect(second.resumed).toBe(true);
    await second.client.stop({ keepRegistration: true });

    const [reference] = await credentials.list();
    await credentials.delete(reference);
    const third = await boot();
    expect(third.resumed).toBeUndefined();
    await third.client.stop();
    expect([await credentials.list(), storage.read("lwm2m.resume")]).toEqual([[], undefined]);
  });

  test("a Read-Composite that is block-wise both ways", async () => {
    const { endpoint, object } = await connect();
    const ids = [...Array(150).keys()];
    object.row.names = new Map(ids.map((id) => [id, `name ${id}`]));
    const values = Object.fromEntries(ids.map((id) => [`/33000/0/300/${id}`, `name ${id}`]));
    expect(await leshan.readComposite(endpoint, Object.keys(values))).toEqual(values);
  });

  test.each(["1.0", "1.1"])("queue mode in %s, with a stored notification", async (version) => {
    // The client's time stands still between steps, so it sleeps only when the test says so.
    const clock = new VirtualClock();
    const account = { storeNotifications: true };
    const { endpoint, client, object } = await connect({
      version,
      queueMode: true,
      clock,
      account,
    });
    let unanswered = 0;
    client.on("updated", () => unanswered--);
    const poll = (check) => vi.waitFor(() => clock.advance().then(check), PATIENCE);
    const eventsOf = (name, since) => leshan.events.all(name, { endpoint, since });
    await leshan.events.waitFor("SLEEPING", { endpoint });

    // Leshan holds the request until an Update.
    let first;
    const dated = version === "1.0" ? "JSON" : "SENML_CBOR";
    void leshan.observe(endpoint, "/33000/0/1", dated).then((value) => (first = value));
    await poll(() => {
      if (first === undefined && unanswered === 0) {
        unanswered++;
        client.update();
      }
      expect(first).toBe(129);
    });
    await poll(() => expect(unanswered).toBe(0));
    await clock.advance(93 * SECOND);
    expect(client.servers[0].asleep).toBe(true);

    const since = leshan.events.mark();
    object.set("integer", 1);
    await poll(() => expect(eventsOf("NOTIFICATION", since)).toHaveLength(1));
    expect(eventsOf("UPDATED", since)).not.toEqual([]);
    expect(eventsOf("NOTIFICATION", since)[0].history).toEqual([
      { time: new Date(clock.wallMs()), value: 1 },
    ]);
  });

  test.each(["1.0", "1.1"])("an Update in %s that repeats every parameter", async (version) => {
    const clock = new VirtualClock();
    let cut = false;
    const transport = (host, port) => {
      const udp = new UdpTransport(host, port);
      const send = udp.send.bind(udp);
      return Object.assign(udp, { send: (datagram) => cut || send(datagram) });
    };
    const options = { version, queueMode: true, clock, transport };
    const { endpoint, client, registration, event } = await connect(options);
    cut = true;
    client.add(sample({ id: 33001 }).implementation);
    client.on("failure", () => (cut = false));
    await vi.waitFor(() => clock.advance(SECOND).then(() => expect(cut).toBe(false)), {
      ...PATIENCE,
      interval: 1,
    });
    await event("UPDATED");
    const { registrationId, bindingMode, queuemode } = registration;
    expect(queuemode).toBe(true);
    expect(await leshan.registration(endpoint)).toMatchObject({
      registrationId,
      bindingMode,
      queuemode,
    });
  });
});
