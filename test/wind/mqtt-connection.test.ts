import { describe, expect, it, onTestFinished } from "vitest";
import { MqttConnection } from "../../src/base/mqtt.js";
import { createAuthority } from "../support/certificates.js";
import { startMosquitto } from "../support/mosquitto.js";
import { haveTools } from "../support/tools.js";
import { VirtualClock } from "../support/virtual-clock.js";
import { eventually } from "./rig.js";

async function broker(options?) {
  const started = await startMosquitto(options);
  onTestFinished(started.close);
  return started;
}

function connected(options) {
  const clock = new VirtualClock();
  const events = [];
  const connection = new MqttConnection({
    clock,
    random: () => 0,
    onConnect() {
      connection.subscribe("wind");
      connection.publish("wind", "hello");
    },
    onMessage: (topic, payload, isRetained) => events.push(`${topic} ${payload} ${isRetained}`),
    onDown: (reason) => events.push(reason),
    ...options,
  });
  connection.start();
  onTestFinished(() => connection.close());
  const last = (pattern) => eventually(() => expect(events.at(-1)).toMatch(pattern));
  return { clock, connection, events, last };
}

const tools = ["mosquitto", "mosquitto_passwd", "mosquitto_pub", "openssl"];

describe.runIf(haveTools(...tools))("a connection to mosquitto", () => {
  it("logs in, returns after the broker's restart, and leaves no timer", async () => {
    const { url, publish, stop, start } = await broker({ users: { pier: "p@ss" } });
    await publish("wind", "old", { retain: true });
    const { clock, connection, events, last } = connected({ url, user: "pier", password: "p@ss" });
    await last(/hello/);
    expect(events).toEqual(["wind old true", "wind hello false"]);
    await stop();
    await last(/^the broker 127.0.0.1:\d+ /);
    await start();
    await clock.advance(1000);
    await last(/hello/);
    await connection.close();
    expect(clock.pendingTimers).toBe(0);
    await connected({ url: url.replace("//", "//pier:wrong@") }).last(/\d refuses the login/);
  });

  it("hangs up on a message past the limit", async () => {
    const { url, publish } = await broker();
    const { last } = connected({ url });
    await last(/hello/);
    await publish("wind", "x".repeat(1_000_000));
    await last(/sent over 256 KiB/);
  });

  it("speaks TLS to a broker that it trusts, and to no other", async () => {
    const authority = createAuthority();
    onTestFinished(authority.remove);
    const { certificate, key } = authority.issueServer();
    const files = { certificateFile: certificate.pemFile, keyFile: key.pemFile };
    const { url } = await broker({ tls: { ...files, caFile: authority.certificate.pemFile } });
    await connected({ url, ca: Buffer.from(authority.certificate.pem) }).last(/hello/);
    await connected({ url }).last(/UNABLE_TO_VERIFY/);
  });
});
