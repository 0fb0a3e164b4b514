// A real broker on loopback; guard with haveTools("mosquitto", "mosquitto_passwd", "mosquitto_pub").
//
//   const broker = await startMosquitto({ users: { pier: "secret" } });   // without: anonymous
//   await broker.publish("weather/loop", "{}", { retain: true });         // by mosquitto_pub
//   await broker.stop();                                                  // forgets what is retained
//   await broker.start();                                                 // on the same port
//   await broker.close();
//
// With `tls: { certificateFile, keyFile, caFile }` it speaks only mqtts.
import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { createServer, type AddressInfo } from "node:net";
import { tmpdir, userInfo } from "node:os";
import path from "node:path";
import { promisify } from "node:util";

export type Mosquitto = Awaited<ReturnType<typeof startMosquitto>>;

const run = promisify(execFile);

async function freePort() {
  const probe = createServer();
  await once(probe.listen(0, "127.0.0.1"), "listening");
  const { port } = probe.address() as AddressInfo;
  await once(probe.close(), "close");
  return port;
}

export async function startMosquitto({
  users,
  tls,
}: {
  users?: Record<string, string>;
  tls?: { certificateFile: string; keyFile: string; caFile: string };
} = {}) {
  const folder = mkdtempSync(path.join(tmpdir(), "windstrip-mosquitto-"));
  const [configFile, passwordFile] = ["conf", "passwords"].map((name) => path.join(folder, name));
  const logins = Object.entries(users ?? {});
  if (users) {
    writeFileSync(passwordFile, logins.map((login) => `${login.join(":")}\n`).join(""));
    await run("mosquitto_passwd", ["-U", passwordFile]);
  }
  let port = await freePort();
  let child;

  async function start() {
    const lines = [
      // Started by root, it would become a user who cannot read the folder.
      `user ${userInfo().username}`,
      `listener ${port} 127.0.0.1`,
      users ? `password_file ${passwordFile}` : "allow_anonymous true",
      ...(tls ? [`certfile ${tls.certificateFile}`, `keyfile ${tls.keyFile}`] : []),
      "log_dest stderr",
    ];
    writeFileSync(configFile, `${lines.join("\n")}\n`);
    child = spawn("mosquitto", ["-c", configFile], { stdio: ["ignore", "ignore", "pipe"] });
    let log = "";
    await new Promise<void>((resolve, reject) => {
      child.stderr.on("data", (chunk) => / running/.test((log += chunk)) && resolve());
      child.on("error", reject).on("close", () => reject(new Error(`mosquitto ended: ${log}`)));
    });
  }

  async function stop() {
    if (child.exitCode !== null || child.signalCode !== null) return;
    child.kill("SIGKILL");
    await once(child, "close");
  }

  // Another test may take the port between the probe and the start.
  await start().catch(async () => {
    port = await freePort();
    await start();
  });

  return {
    port,
    url: `${tls ? "mqtts" : "mqtt"}://127.0.0.1:${port}`,
    start,
    stop,
    async publish(topic: string, payload: string, { retain = false } = {}) {
      const [login] = logins;
      const publishing = run("mosquitto_pub", [
        ...["-h", "127.0.0.1", "-p", String(port), "-q", "1", "-t", topic],
        ...(payload === "" ? ["-n"] : ["-s"]),
        ...(retain ? ["-r"] : []),
        ...(login ? ["-u", login[0], "-P", login[1]] : []),
        ...(tls ? ["--cafile", tls.caFile] : []),
      ]);
      publishing.child.stdin.on("error", () => {}).end(payload);
      await publishing;
    },
    async close() {
      await stop();
      rmSync(folder, { recursive: true, force: true });
    },
  };
}
