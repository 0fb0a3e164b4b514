import { spawn } from "node:child_process";
import { randomInt } from "node:crypto";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { expect, onTestFinished } from "vitest";
import { until } from "./support.js";

function isBound(port: number) {
  const hex = port.toString(16).toUpperCase().padStart(4, "0");
  return ["udp", "tcp"].some((table) =>
    new RegExp(`^ *\\d+: \\w+:${hex} `, "m").test(readFileSync(`/proc/net/${table}`, "utf8")),
  );
}

/** Below the ephemeral range, so that no client takes it. libcoap also wants the one before. */
function freePort() {
  for (;;) {
    const port = randomInt(10_000, 30_000);
    if (!isBound(port) && !isBound(port - 1)) return port;
  }
}

async function start(command: string, args: string[], port: number) {
  const child = spawn(command, args);
  const exited = once(child, "exit");
  const peer = {
    port,
    output: "",
    type: (text: string) => child.stdin.write(text),
    interrupt: () => child.kill("SIGINT"),
    async stop() {
      child.kill("SIGKILL");
      await exited;
    },
  };
  for (const stream of [child.stdout, child.stderr]) {
    stream.on("data", (text) => (peer.output = (peer.output + text).slice(-20_000)));
  }
  onTestFinished(peer.stop);
  await until(() => expect(isBound(port), peer.output).toBe(true));
  return peer;
}

/** These servers last until the end of the test. */
export function libcoap(library: string, args: string[], port = freePort()) {
  return start(
    `coap-server-${library}`,
    ["-A", "127.0.0.1", "-p", String(port - 1), ...args],
    port,
  );
}

/** libcoap's Resource Directory, whose registration is the one that LwM2M borrows. */
export function resourceDirectory(library: string, args: string[], port = freePort()) {
  return start(`coap-rd-${library}`, ["-A", "127.0.0.1", "-p", String(port - 1), ...args], port);
}

/** Serves one client at a time, prints what it is sent, and sends what is typed. */
export function sServer(args: string[], port = freePort(), protocol = "-dtls1_2") {
  const common = ["s_server", protocol, "-accept", `127.0.0.1:${port}`];
  return start(
    "openssl",
    [...common, "-cipher", "ALL:COMPLEMENTOFDEFAULT:@SECLEVEL=0", ...args],
    port,
  );
}

/** Serves TLS at `port`, and TCP at the one before. */
export function aiocoap(files: string[], port = freePort()) {
  const script = new URL("../coap/aiocoap-server.py", import.meta.url).pathname;
  return start("python3", [script, String(port - 1), ...files], port);
}
