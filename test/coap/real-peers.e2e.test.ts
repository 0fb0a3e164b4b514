import { execFile, spawn } from "node:child_process";
import { createSocket } from "node:dgram";
import { once } from "node:events";
import { mkdtemp, readFile, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import coap from "coap";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { haveTools } from "../support/tools.js";
import { collect, overUdp, pattern } from "./peer.js";

async function boundSocket() {
  const socket = createSocket("udp4").bind(0, "127.0.0.1");
  await once(socket, "listening");
  return socket;
}

async function freePort() {
  const socket = await boundSocket();
  const { port } = socket.address();
  await new Promise((resolve) => socket.close(resolve));
  return port;
}

async function connected(port, handler, parameters) {
  const { endpoint, close } = await overUdp(port, handler, parameters);
  onTestFinished(close);
  return endpoint;
}

/** Serves a client that will bind `peerPort`. A ping shows which port the endpoint has. */
async function serving(handler, parameters) {
  const socket = await boundSocket();
  const peerPort = socket.address().port;
  const endpoint = await connected(peerPort, handler, parameters);
  endpoint.ping().catch(() => {});
  const [, { port }] = await once(socket, "message");
  endpoint.reset();
  await new Promise((resolve) => socket.close(resolve));
  return { endpoint, peerPort, uri: `coap://127.0.0.1:${port}/a` };
}

describe.runIf(haveTools("coap-client-notls", "coap-server-notls"))("libcoap", () => {
  async function client({ peerPort, uri }, ...flags) {
    const folder = await mkdtemp(join(tmpdir(), "windstrip-coap-"));
    onTestFinished(() => rm(folder, { recursive: true }));
    await writeFile(join(folder, "in"), pattern(5000));
    const all = ["-a", "127.0.0.1", "-p", String(peerPort), "-o", "out", ...flags, uri];
    await promisify(execFile)("coap-client-notls", all, { cwd: folder, timeout: 60_000 });
    return readFile(join(folder, "out"));
  }

  it("as a server takes our ping, blocks, download and a separate response", async () => {
    const port = await freePort();
    const server = spawn("coap-server-notls", ["-A", "127.0.0.1", "-p", String(port), "-d", "5"]);
    onTestFinished(() => void server.kill());
    const endpoint = await vi.waitFor(async () => {
      const attempt = await connected(port);
      await attempt.ping();
      return attempt;
    }, 30_000);
    const [path, payload] = [["file"], pattern(20_000)];
    expect((await endpoint.request({ method: "PUT", path, payload })).code).toBe("2.01");
    expect((await endpoint.request({ method: "GET", path })).payload).toEqual(payload);
    expect(await collect(endpoint.download({ path }))).toEqual(payload);
    expect(await collect(endpoint.download({ path, offset: 5555 }))).toEqual(
      payload.subarray(5555),
    );
    const slow = await endpoint.request({ method: "GET", path: ["async"], query: ["1"] });
    expect(String(slow.payload)).toBe("done");
  });

  it.each([
    ["put", "64", 1024],
    ["post", "1024", 256],
    ["fetch", "512", 1024],
  ])("as a client sends and gets blocks: %s in %s, ours %i", async (method, size, blockSize) => {
    const echo = async ({ body }) => ({ code: "2.05", payload: await body.collect(10_000) });
    const peer = await serving(echo, { blockSize });
    const flags = ["-m", method, "-t", "42", "-b", size, "-f", "in"];
    expect(await client(peer, ...flags)).toEqual(pattern(5000));
  });

  it("as a client takes a separate response", async () => {
    // One block: libcoap 4.3.1 does not follow Block2 in a separate response.
    const reply = { code: "2.05", payload: pattern(1000) };
    const slow = () => new Promise((resolve) => setTimeout(resolve, 300, reply));
    const peer = await serving(slow, { ackTimeoutMs: 200 });
    expect(await client(peer)).toEqual(reply.payload);
  });

  it("as a client takes a block-wise notification", async () => {
    const peer = await serving((request) => {
      if (request.observe !== 0) return { code: "2.05" };
      const reply = { code: "2.05", observe: 2, payload: pattern(3000) };
      const onSent = () =>
        peer.endpoint.notify({ request, reply, confirmable: true, onReset() {} });
      return { code: "2.05", observe: 1, payload: Buffer.from("first"), onSent };
    });
    const output = await client(peer, "-s", "4");
    expect(output.includes(Buffer.concat([Buffer.from("first"), pattern(3000)]))).toBe(true);
  });
});

it("node-coap as a server reads our request, and we its blocks", async () => {
  const socket = await boundSocket();
  const server = coap.createServer((request, response) => {
    response.end(Buffer.concat([Buffer.from(request.url), pattern(5000)]));
  });
  server.listen(socket);
  onTestFinished(() => void (server.close(), socket.close()));
  const endpoint = await connected(socket.address().port);
  const expected = Buffer.concat([Buffer.from("/a/b?c=d"), pattern(5000)]);
  const target = { path: ["a", "b"], query: ["c=d"] };
  expect((await endpoint.request({ method: "GET", ...target })).payload).toEqual(expected);
  expect(await collect(endpoint.download(target))).toEqual(expected);
});
