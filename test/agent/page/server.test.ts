import { once } from "node:events";
import { connect, createServer } from "node:net";
import { expect, it, onTestFinished, vi } from "vitest";
import { MAX_CONNECTIONS } from "../../../src/agent/modules/page/page.js";
import { pixelLine } from "../../../src/strip/index.js";
import { virtualAgent } from "../../support/virtual-agent.js";
import { ADDRESS, agentWithPage, ask, askJson, open } from "./support.js";

it("serves the page on loopback, under a policy that allows nothing from outside", async () => {
  const { url } = await agentWithPage();
  expect(url).toMatch(/^http:\/\/127\.0\.0\.1:\d+\/$/);
  const { code, headers, text } = await ask(url, "/");
  expect([code, headers["content-type"]]).toEqual([200, "text/html; charset=utf-8"]);
  expect(text).toContain("<title>windstrip</title>");
  expect(headers["content-security-policy"]).toMatch(/^default-src 'none'; script-src 'self';/);
  expect(headers["content-security-policy"]).not.toMatch(/unsafe|\*|http/);
  for (const path of ["/", "/events", "/status.json"]) {
    expect(await ask(url, path, { method: "HEAD" })).toMatchObject({ code: 200, text: "" });
  }
});

it("refuses other methods, host names and files, and impossible winds", async () => {
  const { url } = await agentWithPage({ page: { port: 0, allowedHosts: ["wind.example"] } });
  for (const method of ["POST", "PUT", "DELETE", "OPTIONS"]) {
    const refusal = { code: 405, headers: { allow: "GET, HEAD" } };
    expect(await ask(url, "/status.json", { method })).toMatchObject(refusal);
  }
  for (const path of ["/", "/events", "/status.json"]) {
    const refusal = { code: 403, text: expect.stringContaining("page.allowedHosts") };
    expect(await ask(url, path, { headers: { host: "other.example" } })).toMatchObject(refusal);
  }
  expect((await ask(url, "/", { headers: { host: "wind.example" } })).code).toBe(200);
  for (const path of ["/none.js", "/tsconfig.json", "/../leshan/server/page.js", "/%", "//"]) {
    expect((await ask(url, path)).code, path).toBe(404);
  }
  for (const query of [
    "",
    "?knots=",
    "?knots=-1",
    "?knots=251",
    "?knots=NaN",
    "?knots=1&gust=x",
    "?knots=1&direction=361",
  ]) {
    expect((await ask(url, `/preview.json${query}`)).code, query).toBe(400);
  }
});

it("previews what the strip then really shows, and leaves the strip alone", async () => {
  const { rig, url } = await agentWithPage();
  for (const knots of [0, 15, 18.5, 22, 35]) {
    const frames = rig.driver.frames.length;
    const { picture } = await askJson(url, `/preview.json?knots=${knots}`);
    await rig.advance();
    expect(rig.driver.frames).toHaveLength(frames);
    await rig.wind(knots);
    expect(pixelLine(picture)).toBe(rig.agent.status().strip.pixels);
  }
});

it("records the wind while nobody looks, with gaps for failure and silence", async () => {
  const { rig, url } = await agentWithPage();
  await rig.wind(20);
  rig.source.fail("noConnection");
  await rig.advance(10_000);
  await rig.wind(22);
  await rig.advance(rig.config.wind.ageLimitSeconds * 1000 + 1000);
  await rig.wind(23);
  const { runs } = (await askJson(url, "/status.json")).plot;
  expect(runs.map((run) => run.map(([, knots]) => knots))).toEqual([[20], [22], [23]]);
});

it("takes only so many connections", async () => {
  const { url } = await agentWithPage();
  const sockets = [];
  onTestFinished(() => sockets.forEach((socket) => socket.destroy()));
  while (sockets.length < MAX_CONNECTIONS) {
    sockets.push(connect(Number(new URL(url).port), "127.0.0.1"));
    await once(sockets.at(-1), "connect");
  }
  await expect(ask(url, "/")).rejects.toThrow();
  sockets[0].destroy();
  await vi.waitFor(async () => expect((await ask(url, "/")).code).toBe(200), 10_000);
});

it("stops although somebody is watching, and frees its port", async () => {
  const { rig, url } = await agentWithPage();
  const stream = (await open(url, "/events")).resume();
  const cut = once(stream, "error");
  await rig.stop();
  await cut;
  await rig.start({ page: { port: Number(new URL(url).port) } });
  expect((await ask(url, "/")).code).toBe(200);
});

it("says once that its port is in use, runs on, and takes the port when it is free", async () => {
  const squatter = createServer().listen(0, "127.0.0.1");
  await once(squatter, "listening");
  const { port } = squatter.address();
  const rig = await virtualAgent({ page: { port } });
  await rig.advance(180_000);
  await rig.wind(20);
  expect(rig.entries.filter(({ level }) => level === "error")).toMatchObject([
    { message: expect.stringContaining(`127.0.0.1 port ${port}: the port is in use`) },
  ]);
  expect(await rig.read("/26241/0/0")).toBe("meter");
  await once(squatter.close(), "close");
  await rig.advance(60_000);
  expect(rig.logged(ADDRESS)).toEqual([`the status page is at http://127.0.0.1:${port}/`]);
});
