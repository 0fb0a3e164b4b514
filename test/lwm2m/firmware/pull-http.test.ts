import { createServer } from "node:https";
import { Readable } from "node:stream";
import { inspect } from "node:util";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { createAuthority } from "../../support/certificates.js";
import { haveTools } from "../../support/tools.js";
import { image, poll, rig, systemError, web } from "./rig.js";

const BODY = image(300_000);
const OTHER = image(200_000, 2);
const HALF = 100_000;

function serve(request, response, { body = BODY, etag = '"v1"', range = "checked" } = {}) {
  const from = Number(/\d+/.exec(request.headers.range ?? "0")[0]);
  const fits = range === "blind" || (range === "checked" && request.headers["if-range"] === etag);
  if (etag) response.setHeader("etag", etag);
  if (!from || !fits) return response.end(body);
  if (from >= body.length) return response.writeHead(416).end();
  const contentRange = `bytes ${from}-${body.length - 1}/${body.length}`;
  response.writeHead(206, { "content-range": contentRange }).end(body.subarray(from));
}

/** Starts a pull whose first response stops after HALF bytes. */
async function halfway(unit, later, etag = '"v1"') {
  let first;
  const site = await web((request, response, count) => {
    if (count > 1) return serve(request, response, later);
    first = response.writeHead(200, { "content-length": BODY.length, ...(etag && { etag }) });
    response.write(BODY.subarray(0, HALF));
  });
  await unit.link(site.uri);
  await poll(() => expect(unit.updater.status.receivedBytes).toBe(HALF));
  return { ...site, first };
}

const redirect = (location) => (_, response) => response.writeHead(302, { location }).end();
const same = (unit, body) => expect(unit.disk.bytes().equals(body)).toBe(true);

describe("a pull by HTTP", () => {
  it("sends the URI's credentials and query, and shows them nowhere", async () => {
    const unit = await rig();
    const site = await web((request, response, count) =>
      count === 1 ? response.writeHead(503).end() : serve(request, response),
    );
    await unit.link(`${site.uri.replace("//", "//pier:SECRET@")}?sig=SECRET`);
    expect(await unit.settled()).toEqual([2, 0]);
    same(unit, BODY);
    const authorization = `Basic ${btoa("pier:SECRET")}`;
    expect(site.requests[1]).toMatchObject({ url: "/fw?sig=SECRET", authorization });
    expect(await unit.read("/5/0/1")).toBe(site.uri);
    expect(inspect(unit.events, { depth: 9 })).not.toContain("SECRET");
    expect(unit.clock.pendingTimers).toBe(unit.idleTimers);
  });

  it("resumes after a cut, by Range and If-Range", async () => {
    const unit = await rig();
    const site = await halfway(unit);
    site.first.destroy();
    expect(await unit.settled()).toEqual([2, 0]);
    same(unit, BODY);
    expect(site.requests[1]).toMatchObject({ range: `bytes=${HALF}-`, "if-range": '"v1"' });
    expect(unit.disk.calls).toEqual(["remember", "open", "write", "finish"]);
  });

  it("resumes after the handler's time-out", async () => {
    const unit = await rig({ handlers: { httpTimeoutSeconds: () => 7 } });
    await halfway(unit);
    await unit.clock.advance(6999);
    expect(unit.events.retry).toEqual([]);
    await unit.clock.advance(1);
    expect(unit.events.retry[0].reason).toContain("silent for 7 s");
    expect(await unit.settled()).toEqual([2, 0]);
    same(unit, BODY);
  });

  it("resumes in another updater, from what open was told", async () => {
    const before = await rig();
    const site = await halfway(before);
    await before.updater.stop();
    expect(before.clock.pendingTimers).toBe(before.idleTimers);
    await poll(() => expect(site.first.destroyed).toBe(true));
    const from = { state: "downloading", ...before.disk.opened[0], offset: HALF };
    const unit = await rig({ from, kept: before.disk.bytes() });
    expect(await unit.settled()).toEqual([2, 0]);
    same(unit, BODY);
    expect(site.requests[1].range).toBe(`bytes=${HALF}-`);
  });

  it.each([
    ["the package has changed", '"v1"', { body: OTHER, etag: '"v2"' }],
    ["the server ignores If-Range", '"v1"', { body: OTHER, etag: '"v2"', range: "blind" }],
    ["the package has shrunk", '"v1"', { body: image(10), etag: '"v2"', range: "blind" }],
    ["the server ignores Range", '"v1"', { body: BODY, range: "ignored" }],
    ["the ETag has gone", '"v1"', { body: OTHER, etag: "", range: "blind" }],
    ["there is no ETag", "", { body: OTHER, etag: "", range: "blind" }],
    ["the ETag is weak", 'W/"v1"', { body: OTHER, etag: 'W/"v1"', range: "blind" }],
  ])("starts again if %s", async (_, etag, later) => {
    const unit = await rig();
    (await halfway(unit, later, etag)).first.destroy();
    expect(await unit.settled()).toEqual([2, 0]);
    same(unit, later.body);
    expect(unit.disk.calls.slice(3)).toEqual(["reset", "open", "write", "finish"]);
  });

  it("holds the server back while a write is slow, and does not call that silence", async () => {
    const megabyte = Buffer.alloc(2 ** 20);
    let [sent, response, fail] = [0];
    const gate = new Promise((_, reject) => (fail = reject));
    const unit = await rig({ handlers: { write: () => gate } });
    const site = await web((_, given) => {
      const chunks = Array.from({ length: 120 }, () => megabyte);
      Readable.from(chunks)
        .on("data", () => sent++)
        .pipe((response = given));
    });
    await unit.link(site.uri);
    await poll(() => expect(unit.disk.calls).toContain("write"));
    for (let turn = 0; turn < 2000; turn++) await unit.clock.advance(100);
    expect(await unit.outcome()).toEqual([1, 0]);
    expect(response.writableNeedDrain).toBe(true);
    expect(sent).toBeLessThan(60);
    fail(systemError("ENOSPC"));
    expect(await unit.settled()).toEqual([0, 2]);
    expect(unit.events.retry).toEqual([]);
  });

  it("refuses a package that is too large by its headers alone", async () => {
    const unit = await rig({ options: { maxPackageBytes: 1000 } });
    const site = await web((_, response) =>
      response.writeHead(200, { "content-length": 1001 }).flushHeaders(),
    );
    await unit.link(site.uri);
    expect(await unit.settled()).toEqual([0, 2]);
    expect(unit.disk.opened).toEqual([]);
  });

  it.each([
    [404, 7, false],
    [403, 7, false],
    [200, 6, false],
    [429, 4, true],
    [500, 4, true],
  ])("takes an empty %i as result %i", async (status, result, retries) => {
    const unit = await rig();
    const site = await web((_, response) => response.writeHead(status).end());
    await unit.link(site.uri);
    expect(await unit.settled()).toEqual([0, result]);
    expect(site.requests.length > 1).toBe(retries);
  });

  it("follows a redirect, without taking the credentials along", async () => {
    const unit = await rig();
    const target = await web((request, response) => serve(request, response));
    const site = await web(redirect(target.uri));
    await unit.link(site.uri.replace("//", "//pier:SECRET@"));
    expect(await unit.settled()).toEqual([2, 0]);
    expect(target.requests[0].authorization).toBeUndefined();
  });

  it.each([
    ["/again", 6],
    ["coap://files.test/fw", 1],
  ])("gives up on redirects to %s", async (location, requests) => {
    const unit = await rig();
    const site = await web(redirect(location));
    await unit.link(site.uri);
    expect(await unit.settled()).toEqual([0, 7]);
    expect(site.requests).toHaveLength(requests);
  });
});

describe.runIf(haveTools("openssl"))("a pull by HTTPS", () => {
  let authority;
  beforeAll(() => void (authority = createAuthority()));
  afterAll(() => authority.remove());

  function secureWeb(handler, names) {
    const { certificate, key } = authority.issueServer(names);
    const create = (listener) => createServer({ cert: certificate.pem, key: key.pem }, listener);
    return web(handler, create, "https");
  }
  const trusting = { security: () => ({ certificateAuthority: authority.certificate.pem }) };

  it("trusts the handler's authority, also after a redirect from http", async () => {
    const unit = await rig({ handlers: trusting });
    const target = await secureWeb((request, response) => serve(request, response));
    await unit.link((await web(redirect(target.uri))).uri);
    expect(await unit.settled()).toEqual([2, 0]);
    same(unit, BODY);
  });

  it.each([
    ["of an unknown authority", {}, undefined, "verify"],
    ["for another name", trusting, { altNames: ["DNS:other.test"] }, "does not match"],
  ])("refuses a certificate %s", async (_, handlers, names, reason) => {
    const unit = await rig({ handlers });
    const site = await secureWeb((request, response) => serve(request, response), names);
    await unit.link(site.uri);
    expect(await unit.settled()).toEqual([0, 4]);
    expect(site.requests).toEqual([]);
    expect(unit.events.failure[0].error.message).toContain(reason);
  });

  it("never follows a redirect to http", async () => {
    const unit = await rig({ handlers: trusting });
    const plain = await web((request, response) => serve(request, response));
    await unit.link((await secureWeb(redirect(plain.uri))).uri);
    expect(await unit.settled()).toEqual([0, 7]);
    expect(plain.requests).toEqual([]);
  });
});
