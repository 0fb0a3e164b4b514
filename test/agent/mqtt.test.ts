// The agent runs on virtual time. The broker is a real Mosquitto, and mosquitto_sub listens to it.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { connect, createServer } from "node:net";
import { createInterface } from "node:readline";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { createAuthority } from "../support/certificates.js";
import { startMosquitto } from "../support/mosquitto.js";
import { haveTools } from "../support/tools.js";
import { virtualAgent } from "../support/virtual-agent.js";
import { modeOf, shown } from "./support.js";

const BASE = "windstrip/pier";
const SET = `${BASE}/light/set`;

async function brokerFor(options = {}) {
  const broker = await startMosquitto(options);
  onTestFinished(() => broker.close());
  return broker;
}

/** The latest payload of each topic. */
function listen({ port }, ...args: string[]) {
  const child = spawn("mosquitto_sub", [
    "-h",
    "127.0.0.1",
    "-p",
    `${port}`,
    "-v",
    "-t",
    "#",
    ...args,
  ]);
  onTestFinished(() => void child.kill());
  const latest = {};
  createInterface(child.stdout).on("line", (line) => {
    const [, topic, payload] = /^(\S+) (.*)$/.exec(line);
    latest[topic] = payload.startsWith("{") ? JSON.parse(payload) : payload;
  });
  return latest;
}

/** A way to the broker that can be cut, and can change what the broker says. */
async function relayTo({ port }, change = (chunk: Buffer) => chunk) {
  const sockets = [];
  const relay = createServer((near) => {
    const far = connect(port, "127.0.0.1");
    sockets.push(...[near, far].map((each) => each.on("error", () => {})));
    near.pipe(far).on("data", (chunk) => near.write(change(chunk)));
    far.on("end", () => near.end());
  });
  await once(relay.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void relay.close());
  return { url: `mqtt://127.0.0.1:${relay.address().port}`, sockets };
}

const eventually = (rig, check, stepMs = 0) =>
  vi.waitFor(async () => (await rig.advance(stepMs), check()), { timeout: 20_000, interval: 10 });

async function online(mqtt = {}) {
  const broker = await brokerFor();
  const heard = listen(broker);
  const rig = await virtualAgent({ mqtt: { url: broker.url, ...mqtt } });
  await eventually(rig, () => expect(heard[`${mqtt.topic ?? BASE}/availability`]).toBe("online"));
  return { broker, heard, rig };
}

describe.skipIf(!haveTools("mosquitto", "mosquitto_passwd", "mosquitto_pub", "mosquitto_sub"))(
  "with Mosquitto",
  () => {
    it("announces its entities, tells the wind while it is current, and says goodbye", async () => {
      const { broker, heard, rig } = await online();
      const entity = (kind, key) => heard[`homeassistant/${kind}/windstrip_pier/${key}/config`];
      const classes = ["wind", "gust", "direction", "mode"].map((key) => {
        const { device_class, unit_of_measurement, state_topic, value_template } = entity(
          "sensor",
          key,
        );
        expect([state_topic, value_template]).toEqual([`${BASE}/state`, `{{ value_json.${key} }}`]);
        return `${device_class} ${unit_of_measurement}`;
      });
      expect(classes).toEqual([
        "wind_speed kn",
        "wind_speed kn",
        "wind_direction °",
        "enum undefined",
      ]);
      expect(entity("light", "strip")).toMatchObject({
        schema: "json",
        command_topic: SET,
        brightness: true,
      });

      await rig.wind({ knots: 20.44, gustKnots: 26, directionDegrees: 225 });
      const state = { wind: 20.4, gust: 26, direction: 225, mode: "meter" };
      const late = listen(broker);
      await eventually(rig, () => expect(late[`${BASE}/state`]).toEqual(state));
      rig.source.fail("error");
      const none = { wind: null, gust: null, direction: null, mode: "error" };
      await eventually(rig, () => expect(heard[`${BASE}/state`]).toEqual(none));

      delete heard["homeassistant/light/windstrip_pier/strip/config"];
      await broker.publish("homeassistant/status", "online");
      await eventually(rig, () => expect(entity("light", "strip")).toBeDefined());
      await rig.stop();
      await eventually(rig, () => expect(heard[`${BASE}/availability`]).toBe("offline"));
    });

    it("ignores commands unless the file allows them", async () => {
      const { broker, rig } = await online();
      await broker.publish(SET, '{"state":"OFF"}');
      await eventually(rig, () => expect(rig.logged(/allowCommands/)).toHaveLength(1));
      expect(await rig.read("/3311/0/5850")).toBe(true);
    });

    it("takes a command as a Write: whole or not at all, and stored", async () => {
      const { broker, heard, rig } = await online({ allowCommands: true });
      const light = () => heard[`${BASE}/light`];
      await broker.publish(SET, '{"state":"ON","brightness":40,"color":{"r":255,"g":128,"b":0}}');
      await eventually(rig, () => expect(light()).toMatchObject({ brightness: 40, effect: "off" }));
      expect(await shown(rig)).toBe("O".repeat(16));

      const bad = ['{"state":"OFF","brightness":101}', "dim", `"${"x".repeat(2000)}"`];
      for (const payload of bad) await broker.publish(SET, payload);
      await eventually(rig, () => expect(rig.logged(/command is refused/)).toHaveLength(3));
      rig.disk.failWith = "ENOSPC";
      await broker.publish(SET, "OFF");
      await eventually(rig, () => expect(rig.logged(/command is refused/)).toHaveLength(4));
      rig.disk.failWith = undefined;
      expect(await modeOf(rig)).toBe("manual");

      await rig.stop();
      await eventually(rig, () => expect(heard[`${BASE}/availability`]).toBe("offline"));
      await broker.publish(SET, "OFF", { retain: true });
      await rig.start();
      await eventually(rig, () => expect(heard[`${BASE}/availability`]).toBe("online"));
      await broker.publish(SET, '{"effect":"wind"}');
      await eventually(rig, () => expect(light()).toMatchObject({ effect: "wind" }));
      expect(await rig.read("/3311/0")).toMatchObject({ 5850: true, 5851: 40, 5706: "" });
    });

    it("is marked offline by its will, runs on without the broker, and returns with today's wind", async () => {
      const broker = await brokerFor();
      const heard = listen(broker);
      const { url, sockets } = await relayTo(broker);
      const rig = await virtualAgent({ mqtt: { url } });
      await eventually(rig, () => expect(heard[`${BASE}/availability`]).toBe("online"));

      for (const socket of sockets) socket.destroy();
      await eventually(rig, () => expect(heard[`${BASE}/availability`]).toBe("offline"));
      await rig.wind(20);
      expect(await shown(rig)).toBe("BBBBGG..........");
      await eventually(rig, () => expect(heard[`${BASE}/availability`]).toBe("online"), 50);
      expect(heard[`${BASE}/state`].wind).toBe(20);
    });

    it("tells the wind on an account that may not subscribe", async () => {
      const broker = await brokerFor();
      const heard = listen(broker);
      // Mosquitto's access lists grant every subscription, so its SUBACKs are turned into refusals.
      const { url, sockets } = await relayTo(broker, (chunk) =>
        Buffer.from(chunk.toString("hex").replace(/(9003....)00/g, "$180"), "hex"),
      );
      const rig = await virtualAgent({ mqtt: { url } });
      await eventually(rig, () => expect(rig.logged(/does not let us read/)).toHaveLength(2));
      await rig.wind(20);
      await eventually(rig, () => expect(heard[`${BASE}/state`].wind).toBe(20));
      expect([heard[`${BASE}/availability`], sockets.length]).toEqual(["online", 2]);
    });

    it("moves to another topic when a server says so, but takes no leave to obey", async () => {
      const { heard, rig } = await online({ topic: "club/a" });
      const patch = (mqtt) => rig.write("/26244/0/0", JSON.stringify({ mqtt }));
      expect((await patch({ allowCommands: true })).code).toBe("4.00");
      expect((await patch({ topic: "club/b/" })).code).toBe("2.04");
      const both = () => ["a", "b"].map((name) => heard[`club/${name}/availability`]);
      await eventually(rig, () => expect(both()).toEqual(["offline", "online"]));
    });

    it.skipIf(!haveTools("openssl"))("logs in over TLS, to a broker that it trusts", async () => {
      const authority = createAuthority();
      onTestFinished(() => authority.remove());
      const { certificate, key } = authority.issueServer();
      const caFile = authority.certificate.pemFile;
      const tls = { certificateFile: certificate.pemFile, keyFile: key.pemFile, caFile };
      const broker = await brokerFor({ tls, users: { pier: "sesame" } });
      const mqtt = { url: broker.url, user: "pier", password: "sesame" };
      const rig = await virtualAgent({ mqtt });
      await eventually(rig, () => expect(rig.logged(/broker.*(CERT|SIGNATURE)/)).toHaveLength(1));
      await rig.restart({ mqtt: { ...mqtt, caFile } });
      const heard = listen(broker, "--cafile", caFile, "-u", "pier", "-P", "sesame");
      await eventually(rig, () => expect(heard[`${BASE}/availability`]).toBe("online"));
      expect(rig.logged(/sesame/)).toEqual([]);
    });
  },
);
