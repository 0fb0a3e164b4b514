import { execFile } from "node:child_process";
import { createHash, randomBytes } from "node:crypto";
import { createSocket } from "node:dgram";
import { readFileSync, writeFileSync } from "node:fs";
import path from "node:path";
import { promisify } from "node:util";
import { beforeAll, expect, it } from "vitest";
import { decode, encode } from "../../src/coap/udp/datagram.js";
import { agentsOfThisFile, COMMAND, RunningCommand, windstrip } from "../support/agent.js";
import { haveTools } from "../support/tools.js";

const { folder, track } = agentsOfThisFile();
const cwd = folder();
const file = path.join(cwd, "os.wsfw");
const sha256 = (bytes) => createHash("sha256").update(bytes).digest("hex");

beforeAll(async () => {
  writeFileSync(path.join(cwd, "os.img"), randomBytes(100 * 1024));
  await windstrip(["firmware", "keygen", "--out", "key"], { cwd });
  const pack = ["firmware", "pack", "--key", "key", "--version", "1.0.0", "--out", file, "os.img"];
  await windstrip(pack, { cwd });
});

async function serve(listen = "127.0.0.1:0", nodeFlags = []) {
  const command = [COMMAND, "firmware", "serve", file, "--listen", listen];
  const host = track(new RunningCommand([process.execPath, ...nodeFlags, ...command]));
  const [, uri] = await host.waitForLog(/Serving os\.img 1\.0\.0 .* at (\S+)/);
  return { host, uri };
}

/** One unit's pull, with a new token for each block. Resolves with the hash of what came. */
function pull(port: number) {
  const socket = createSocket("udp4").bind(0, "127.0.0.1");
  const hash = createHash("sha256");
  let number = 0;
  const ask = () => {
    const content = { code: "GET", path: ["os.wsfw"], block2: { number, more: false, size: 1024 } };
    socket.send(encode("CON", number, randomBytes(4), content), port, "127.0.0.1");
  };
  const retransmission = setInterval(ask, 2000);
  ask();
  return new Promise((resolve) => {
    socket.on("message", (datagram) => {
      const { block2, payload } = decode(datagram).message;
      if (block2.number !== number) return;
      hash.update(payload);
      number++;
      if (block2.more) return ask();
      clearInterval(retransmission);
      socket.close(() => resolve(hash.digest("hex")));
    });
  });
}

it.skipIf(!haveTools("coap-client-openssl"))("serves libcoap, and ends on Ctrl-C", async () => {
  const { host, uri } = await serve("coap://127.0.0.1:0/");
  for (const size of ["1024", "256"]) {
    const copy = path.join(folder(), "copy");
    await promisify(execFile)("coap-client-openssl", [
      "-a",
      "127.0.0.1",
      "-b",
      size,
      "-o",
      copy,
      uri,
    ]);
    expect(sha256(readFileSync(copy))).toBe(sha256(readFileSync(file)));
  }
  expect(await host.kill("SIGINT")).toBe(0);
  expect(host.output).toContain("Sent the last block to 127.0.0.1");
});

it("serves 200 units at once within a heap of 24 MiB", async () => {
  const { host, uri } = await serve("127.0.0.1:0", [
    "--max-old-space-size=24",
    "--max-semi-space-size=1",
  ]);
  const pulls = Array.from({ length: 200 }, () => pull(Number(new URL(uri).port)));
  const hashes = await Promise.race([Promise.all(pulls), host.exited.then(() => [host.output])]);
  expect(hashes).toEqual(Array(200).fill(sha256(readFileSync(file))));
});

it("ends with the reason when the package changes under it", async () => {
  const { host, uri } = await serve();
  writeFileSync(file, readFileSync(file));
  const socket = createSocket("udp4").bind(0, "127.0.0.1");
  const request = encode("CON", 1, randomBytes(4), { code: "GET", path: ["os.wsfw"] });
  socket.send(request, Number(new URL(uri).port), "127.0.0.1", () => socket.close());
  expect(await host.exited).toBe(1);
  expect(host.output).toContain("any more: it has been changed");
});

it.each([
  [["os.wsfw"], 2, "--listen"],
  [["os.wsfw", "--listen", "5685"], 2, "--listen takes an address"],
  [["os.wsfw", "--listen", ":5685"], 2, "--listen takes an address"],
  [["os.wsfw", "--listen", "127.0.0.1:65536"], 2, "--listen takes an address"],
  [["os.wsfw", "--listen", "coaps://127.0.0.1:5684"], 2, "plain CoAP"],
  [["os.img", "--listen", "127.0.0.1:0"], 1, "package"],
  [["absent.wsfw", "--listen", "127.0.0.1:0"], 1, "absent.wsfw"],
])("refuses %j", async (args, code, reason) => {
  expect(await windstrip(["firmware", "serve", ...args], { cwd })).toMatchObject({
    code,
    stdout: "",
    stderr: expect.stringContaining(reason),
  });
});
