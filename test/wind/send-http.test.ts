import { once } from "node:events";
import http from "node:http";
import https from "node:https";
import net from "node:net";
import { text } from "node:stream/consumers";
import { afterAll, describe, expect, it, onTestFinished, vi } from "vitest";
import { messageOf } from "../../src/base/errors.js";
import { proxyFor, sendHttp } from "../../src/base/http.js";
import { createAuthority } from "../support/certificates.js";
import { haveTools } from "../support/tools.js";

async function listening(server) {
  const sockets = [];
  server.on("connection", (socket) => sockets.push(socket.on("error", () => {})));
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => {
    for (const socket of sockets) socket.destroy();
    server.close();
  });
  return `127.0.0.1:${server.address().port}`;
}

function send(url, extra = {}) {
  const { signal } = new AbortController();
  return sendHttp({ url: new URL(url), signal, timeoutMs: 20_000, environment: {}, ...extra });
}

describe("a host with two addresses", () => {
  const addresses = [
    { address: "::1", family: 6 },
    { address: "127.0.0.1", family: 4 },
  ];
  const lookup = (_name, _options, answer) => answer(null, addresses);

  it("gives each a quarter of the wait, not Node's 250 ms", async () => {
    const host = await listening(http.createServer((_, response) => response.end("hello")));
    const connect = vi.spyOn(net.Socket.prototype, "connect");
    onTestFinished(() => connect.mockRestore());
    const reply = await send(`http://both.test:${host.split(":")[1]}`, { lookup });
    expect(await text(reply)).toBe("hello");
    expect(connect.mock.calls[0].flat()[0]).toMatchObject({ autoSelectFamilyAttemptTimeout: 5000 });
  });

  it("names each failure", async () => {
    const server = net.createServer();
    const [, port] = (await listening(server)).split(":");
    server.close();
    const error = await send(`http://both.test:${port}`, { lookup }).catch((error) => error);
    expect(messageOf(error)).toContain(`ECONNREFUSED 127.0.0.1:${port}`);
  });
});

it("uses no connection twice, though the reply does not say that it closes", async () => {
  let connections = 0;
  const server = net.createServer((socket) => {
    connections++;
    socket.on("data", () => socket.write("HTTP/1.1 200 OK\r\nContent-Length: 0\r\n\r\n"));
  });
  const host = await listening(server);
  for (let count = 0; count < 3; count++) await text(await send(`http://${host}`));
  expect(connections).toBe(3);
});

it("ends when a server switches protocols unasked", async () => {
  const head = "HTTP/1.1 101 Go\r\nConnection: upgrade\r\nUpgrade: x\r\n\r\n";
  const host = await listening(net.createServer((socket) => socket.resume().write(head)));
  await expect(send(`http://${host}`)).rejects.toThrow("the connection closed");
});

describe("the choice of a proxy", () => {
  it.each([
    ["https://a.test", { HTTPS_PROXY: "p.test:3128" }, "http://p.test:3128"],
    ["https://a.test", { https_proxy: "http://p.test", HTTPS_PROXY: "q.test" }, "http://p.test"],
    ["https://a.test", { https_proxy: "", HTTPS_PROXY: "q.test" }, undefined],
    ["https://a.test", { HTTP_PROXY: "p.test" }, undefined],
    ["http://a.test", { HTTPS_PROXY: "p.test" }, undefined],
    ["http://a.test", { ALL_PROXY: "https://p.test" }, "https://p.test"],
  ])("for %s under %j is %s", async (url, environment, origin) => {
    expect((await proxyFor(new URL(url), environment))?.origin).toBe(origin);
  });

  it.each([
    ["wind.club.test", "*", true],
    ["wind.club.test", "other.test, CLUB.test", true],
    ["wind.club.test", ".club.test", true],
    ["club.test", "*.club.test", true],
    ["club.test:8443", "club.test:8443", true],
    ["club.test", "club.test:8443", false],
    ["surfclub.test", "club.test,", false],
    ["192.168.1.20", "10.0.0.0/8,192.168.0.0/16", true],
    ["192.168.1.20", "1.20,192.168.2.0/24,192.168.0.0/99,::/0", false],
    ["[::1]", "::1", true],
    ["[fd00::5]", "fd00::/8", true],
  ])("is none for %s under NO_PROXY=%s: %s", async (host, NO_PROXY, isDirect) => {
    const proxy = await proxyFor(new URL(`https://${host}`), { HTTPS_PROXY: "p.test", NO_PROXY });
    expect(proxy === undefined).toBe(isDirect);
  });

  it("refuses one that it cannot speak to, without quoting it", async () => {
    const choice = proxyFor(new URL("https://a.test"), { HTTPS_PROXY: "socks5://u:secret@p.test" });
    await expect(choice).rejects.toThrow(/^the proxy in HTTPS_PROXY.* is no http or https URL$/);
  });
});

describe.runIf(haveTools("openssl"))("through a proxy", () => {
  let authority;
  afterAll(() => authority?.remove());

  async function proxy(onConnect) {
    const seen = [];
    const note = ({ method, url, headers }) =>
      seen.push([method, url, headers["proxy-authorization"], headers.authorization]);
    const server = http.createServer((request, response) => {
      note(request);
      response.end("relayed");
    });
    server.on("connect", (request, socket) => {
      note(request);
      onConnect(socket);
    });
    return { host: await listening(server), seen };
  }

  it("tunnels HTTPS with the proxy's login, and checks the host's certificate", async () => {
    authority = createAuthority();
    const { key, certificate } = authority.issueServer({ altNames: ["DNS:wind.test"] });
    const origin = https.createServer({ key: key.pem, cert: certificate.pem }, (request, reply) =>
      reply.end(`${request.url} ${request.headers["proxy-authorization"]}`),
    );
    const { host, seen } = await proxy((socket) => {
      socket.write("HTTP/1.1 200 OK\r\n\r\n");
      origin.emit("connection", socket);
    });
    const extra = {
      ca: Buffer.from(authority.certificate.pem),
      environment: { HTTPS_PROXY: `http://pier:p%40ss@${host}` },
    };
    expect(await text(await send("https://wind.test/now", extra))).toBe("/now undefined");
    expect(seen).toEqual([["CONNECT", "wind.test:443", `Basic ${btoa("pier:p@ss")}`, undefined]]);
    await expect(send("https://other.test", extra)).rejects.toThrow(/altnames/);
  });

  it("hands plain HTTP over whole", async () => {
    const { host, seen } = await proxy(() => {});
    const reply = await send("http://u:v@wind.test/now?a=1", { environment: { http_proxy: host } });
    expect(await text(reply)).toBe("relayed");
    expect(seen).toEqual([["GET", "http://wind.test/now?a=1", undefined, `Basic ${btoa("u:v")}`]]);
  });

  it.each([
    ["HTTP/1.1 407 Who\r\n\r\n", "answered HTTP 407 for wind.test: check its user and password"],
    ["HTTP/1.1 302 Go\r\nLocation: /\r\n\r\n", "answered HTTP 302 for wind.test"],
    ["", "no answer from the proxy 127.0.0.1"],
  ])("blames the proxy for %j", async (answer, message) => {
    const { host } = await proxy((socket) => socket.end(answer));
    const reply = send("https://wind.test", { environment: { HTTPS_PROXY: host } });
    await expect(reply).rejects.toThrow(message);
  });

  it("hangs up on a proxy that stays silent", async () => {
    const controller = new AbortController();
    let ended;
    const { host } = await proxy((socket) => {
      ended = once(socket.resume(), "end");
      controller.abort(new Error("too late"));
    });
    const extra = { signal: controller.signal, environment: { HTTPS_PROXY: host } };
    await expect(send("https://wind.test", extra)).rejects.toThrow("too late");
    await ended;
  });
});
