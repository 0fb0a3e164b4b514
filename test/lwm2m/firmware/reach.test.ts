// Every socket here is on loopback. Other addresses are only ever judged, never connected to.
import { describe, expect, it } from "vitest";
import { Reach } from "../../../src/lwm2m/firmware/pull/reach.js";
import { image, poll, rig, web } from "./rig.js";

const BODY = image(1000);
const NAMES = {
  "public.test": ["203.0.113.1"],
  "lan.test": ["192.168.1.5"],
  "self.test": ["127.0.0.1"],
  "both.test": ["127.0.0.1", "203.0.113.2"],
};
const resolveHost = async (name) =>
  NAMES[name] ?? Promise.reject(Object.assign(new Error("no such name"), { code: "ENOTFOUND" }));

async function follow(from, to, isProxied = false) {
  const reach = new Reach(resolveHost);
  await reach.admit(new URL(`http://${from}`), isProxied);
  const lookup = await reach.admit(new URL(`http://${to}`), isProxied);
  const found = await new Promise((resolve) => lookup("", { all: true }, (_, all) => resolve(all)));
  return found.map(({ address }) => address);
}

describe("a redirect", () => {
  it.each([
    ...["self.test", "lan.test", "127.1", "2130706433", "0.0.0.0", "[::1]", "[::]", "10.1.2.3"],
    ...["[::ffff:127.0.0.1]", "[::ffff:a00:1]", "[64:ff9b::7f00:1]", "169.254.1.1", "[fe80::1]"],
    ...["100.64.0.1", "172.31.0.1", "[fd00::1]"],
  ])("from a public host to %s is refused", async (to) => {
    await expect(follow("public.test", to)).rejects.toMatchObject({ code: "invalidUri" });
  });

  it.each([
    ["lan.test", "self.test"],
    ["lan.test", "169.254.1.1"],
    ["both.test", "self.test"],
  ])("from %s to %s is refused", async (from, to) => {
    await expect(follow(from, to)).rejects.toThrow("refused a redirect");
  });

  it.each([
    ["public.test", "172.32.0.1", ["172.32.0.1"]],
    ["public.test", "[64:ff9b::cb00:7101]", ["64:ff9b::cb00:7101"]],
    ["public.test", "both.test", ["203.0.113.2"]],
    ["both.test", "both.test", NAMES["both.test"]],
    ["lan.test", "10.0.0.1", ["10.0.0.1"]],
    ["lan.test", "public.test", ["203.0.113.1"]],
    ["self.test", "lan.test", ["192.168.1.5"]],
  ])("from %s to %s may use %j", async (from, to, addresses) => {
    expect(await follow(from, to)).toEqual(addresses);
  });

  it("behind a proxy may lead to a name that only the proxy knows, but to nothing private", async () => {
    expect(await follow("a.test", "b.test", true)).toEqual([]);
    for (const to of ["localhost", "x.localhost.", "both.test", "10.0.0.1"]) {
      await expect(follow("a.test", to, true)).rejects.toThrow("refused a redirect");
    }
  });
});

describe("a pull by HTTP", () => {
  const serve = (_, response) => response.end(BODY);
  const named = (site, name) => site.uri.replace("127.0.0.1", name);

  it("connects to the address that was vetted, and asks for a name once", async () => {
    const asked = [];
    const options = {
      resolveHost: (name) => (asked.push(name), resolveHost(name)),
      environment: {},
    };
    const unit = await rig({ options });
    const site = await web((request, response) =>
      request.url === "/fw"
        ? response.writeHead(302, { location: "/2" }).end()
        : serve(0, response),
    );
    await unit.link(named(site, "self.test"));
    expect([await unit.settled(), asked]).toEqual([[2, 0], ["self.test"]]);
  });

  it("goes through the proxy, and is not led from there to the unit itself", async () => {
    const inner = await web(serve);
    const proxy = await web((request, response) =>
      request.url.endsWith("/fw")
        ? serve(request, response)
        : response.writeHead(302, { location: named(inner, "self.test") }).end(),
    );
    const environment = { HTTP_PROXY: proxy.origin, NO_PROXY: "self.test" };
    const unit = await rig({ options: { resolveHost, environment } });
    await unit.link("http://files.test/fw");
    expect(await unit.settled()).toEqual([2, 0]);
    await unit.link("http://files.test/moved");
    expect(await unit.settled()).toEqual([0, 7]);
    expect(unit.events.failure[0].error.message).toMatch(/public address to self.test, a loopback/);
    expect(inner.requests).toEqual([]);
    await unit.link(named(inner, "self.test"));
    expect(await unit.settled()).toEqual([2, 0]);
    expect(proxy.requests.map(({ host }) => host)).toEqual(["files.test", "files.test"]);
  });

  it("tries each address of a name, and says why they all failed", async () => {
    const site = await web(serve);
    const options = { resolveHost: async () => ["::1", "127.0.0.1"], environment: {} };
    const unit = await rig({ options });
    await unit.link(named(site, "dual.test"));
    expect(await unit.settled()).toEqual([2, 0]);
    await new Promise((resolve) => site.server.close(resolve));
    await unit.link(named(site, "dual.test"));
    expect(await unit.settled()).toEqual([0, 4]);
    expect(unit.events.retry[0].reason).toContain("ECONNREFUSED 127.0.0.1");
  });

  it("takes an unknown name for a wrong URI", async () => {
    const unit = await rig({ options: { resolveHost, environment: {} } });
    await unit.link("http://nowhere.test/fw");
    expect(await unit.settled()).toEqual([0, 7]);
  });

  it("waits longer on a link that is set to be slow", async () => {
    const unit = await rig({ client: { coap: { ackTimeoutMs: 10_000 } } });
    const site = await web(() => undefined);
    await unit.link(site.uri);
    await poll(() => expect(site.requests).toHaveLength(1));
    await unit.clock.advance(149_000);
    expect([await unit.outcome(), unit.events.retry]).toEqual([[1, 0], []]);
    await unit.clock.advance(1000);
    expect(unit.events.failure[0].error.message).toContain("silent for 150 s");
  });
});
