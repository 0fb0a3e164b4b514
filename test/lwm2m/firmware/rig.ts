import { createCipheriv } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import { generate, parse } from "coap-packet";
import { expect, onTestFinished, vi } from "vitest";
import { UdpTransport } from "../../../src/coap/index.js";
import { Client, FirmwareUpdater } from "../../../src/lwm2m/index.js";
import { decodeMessage } from "../../support/coap-messages.js";
import { ScriptedNetwork } from "../../support/scripted-server.js";
import { VirtualClock } from "../../support/virtual-clock.js";

// Loading a module takes real time, which a virtual clock would run past.
import "../../../src/lwm2m/download.js";
import "../../../src/lwm2m/firmware/pull/coap-source.js";
import "../../../src/lwm2m/firmware/pull/pull.js";

export const OPAQUE = { contentFormat: 42 };

/** Bytes without a period, so that a misplaced block shows. */
export function image(length: number, seed = 1) {
  const key = Buffer.alloc(16, seed);
  return createCipheriv("aes-128-ctr", key, key).update(Buffer.alloc(length));
}

export const systemError = (code: string) => Object.assign(new Error(code), { code });

/** Handlers over memory. An override runs first, and may throw or wait. */
export function recorder(overrides = {}) {
  const disk = { calls: [], opened: [], chunks: [], bytes: () => Buffer.concat(disk.chunks) };
  const effects = {
    remember() {},
    open(download) {
      disk.opened.push(JSON.parse(JSON.stringify(download)));
      disk.chunks = [disk.bytes().subarray(0, download.offset)];
    },
    write: (chunk) => disk.chunks.push(Buffer.from(chunk)),
    finish() {},
    reset: () => (disk.chunks = []),
    close() {},
    performUpgrade() {},
  };
  const handlers = { ...overrides };
  for (const [name, effect] of Object.entries(effects)) {
    handlers[name] = async (argument) => {
      if (name !== "write" || disk.calls.at(-1) !== name) disk.calls.push(name);
      await overrides[name]?.(argument);
      effect(argument);
    };
  }
  return { disk, handlers };
}

/** A Block2 server in memory, at files.test. `answer` may replace a code, or lose a request. */
function fileServer() {
  const files = {
    body: image(5000),
    etag: "v1",
    statesSize: true,
    requests: [],
    links: 0,
    answer: () => "2.05",
    transport() {
      let listener;
      return {
        async connect(given) {
          listener = given;
          files.links++;
          return { resumed: false, connectionId: false };
        },
        send(datagram) {
          const request = decodeMessage(Buffer.from(datagram), 0);
          files.requests.push(request);
          const code = files.answer(request);
          if (code) queueMicrotask(() => listener?.receive(reply(request, code)));
        },
        close() {
          if (listener) files.links--;
          listener = undefined;
        },
      };
    },
  };
  const word = (value) => Buffer.from([value >> 16, value >> 8, value]);
  function reply({ datagram, block2: { number, size } }, code) {
    const { messageId, token } = parse(datagram);
    const { body, etag, statesSize } = files;
    if (number * size >= body.length && number > 0) code = "4.02";
    if (code !== "2.05") return generate({ ack: true, messageId, token, code });
    const more = (number + 1) * size < body.length;
    const options = [
      etag && { name: "ETag", value: Buffer.from(etag) },
      { name: "Block2", value: word(number * 16 + (more ? 8 : 0) + Math.log2(size / 16)) },
      statesSize && { name: "Size2", value: word(body.length) },
    ].filter(Boolean);
    const payload = body.subarray(number * size, (number + 1) * size);
    return generate({ ack: true, messageId, token, code, options, payload });
  }
  return files;
}

/** A registered client on virtual time. Only 127.0.0.1 is reached by a real socket. */
export async function rig({ handlers: overrides, options, from, terms, kept, client: more } = {}) {
  const network = new ScriptedNetwork(new VirtualClock(Date.now()));
  const { clock } = network;
  const server = network.server();
  const files = fileServer();
  const client = new Client({
    ...network.options,
    ...more,
    endpoint: "pier",
    servers: [{ uri: server.uri, lifetimeSeconds: 1e7 }],
    transport(host, port) {
      if (host === "127.0.0.1") return new UdpTransport(host, port);
      return host === "files.test" ? files.transport() : network.server(host).transport();
    },
  });
  const { disk, handlers } = recorder(overrides);
  if (kept) disk.chunks = [kept];
  const updater = new FirmwareUpdater(client, handlers, options);
  const events = { status: [], progress: [], waiting: [], retry: [], failure: [], fault: [] };
  for (const [name, list] of Object.entries(events)) {
    (name === "fault" ? client : updater).on(name, (event) => list.push(event));
  }
  onTestFinished(async () => {
    await updater.stop();
    await network.until(client.stop());
  });
  await client.start();
  await clock.advance();
  const idleTimers = clock.pendingTimers;
  await updater.start(from, terms);

  const read = async (path) => (await server.read(path, { accept: 0 })).text;
  let retriesTaken = 0;
  return {
    ...{ network, clock, server, files, client, updater, disk, events, idleTimers, read },
    /** State and Update Result, as the server reads them. */
    outcome: async () => [Number(await read("/5/0/3")), Number(await read("/5/0/5"))],
    push: (body, fields = {}) =>
      network.until(server.write("/5/0/0", body, { ...OPAQUE, ...fields })),
    link: (uri) => server.write("/5/0/1", uri),
    async update() {
      const { code } = await server.execute("/5/0/2");
      await clock.advance();
      return code;
    },
    /** For real sockets: waits in real time, and moves the clock only over the waits to retry. */
    async settled() {
      await poll(async () => {
        const retry = events.retry[retriesTaken];
        if (retry) retriesTaken++;
        await clock.advance(retry ? Math.ceil(retry.retryInSeconds * 1000) : 0);
        expect(updater.status.state).not.toBe("downloading");
      });
      return this.outcome();
    },
  };
}

export const poll = (check) => vi.waitFor(check, { timeout: 45_000, interval: 5 });

/** A web server on loopback, until the end of the test. */
export async function web(handler, create = createServer, scheme = "http") {
  const requests = [];
  const server = create((request, response) => {
    requests.push({ url: request.url, ...request.headers });
    handler(request, response, requests.length);
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  onTestFinished(() => {
    server.closeAllConnections();
    server.close();
  });
  const origin = `${scheme}://127.0.0.1:${server.address().port}`;
  return { server, requests, origin, uri: `${origin}/fw` };
}
