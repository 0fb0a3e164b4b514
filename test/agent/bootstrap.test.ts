import { expect, test } from "vitest";
import { writeAccount } from "../lwm2m/security/support.js";
import { overTcp } from "../support/tcp-bridge.js";
import { virtualAgent } from "../support/virtual-agent.js";

// Loading a module takes real time, which a virtual clock would run past.
await import("../../src/coap/tcp/index.js");

/** `provide` acts as the bootstrap server, before its Finish. */
async function bootstrapped(provide) {
  const rig = await virtualAgent({ lwm2m: { bootstrap: { uri: "coap://bs.test" } } }, (rig) => {
    rig.network.options.tcpTransport = (host) => overTcp(rig.network.server(host).transport());
  });
  const bs = rig.network.server("bs.test");
  await rig.advance(1000);
  const untilStored = { request: (...request) => rig.until(bs.request(...request)) };
  await provide(untilStored, rig);
  expect((await untilStored.request("POST", "/bs")).code).toBe("2.04");
  await rig.advance(1000);
  return rig;
}

async function bootstrapDeleting(scope: string) {
  const rig = await bootstrapped(async (bs, { server }) => {
    expect((await bs.request("DELETE", scope)).code).toBe("2.02");
    await writeAccount(bs, 1, server.uri);
  });
  await rig.wind(30);
  return rig;
}

test("a Bootstrap-Delete of everything leaves the meter its segments", async () => {
  const rig = await bootstrapDeleting("/");
  expect(await rig.read("/1/0/1")).toBe(600);
  expect(await rig.read("/26241/0/1")).not.toContain("#000000");
});

test("a Bootstrap-Delete that names the segments removes them", async () => {
  const rig = await bootstrapDeleting("/26242");
  expect(await rig.read("/26241/0/1")).toBe(Array(16).fill("#000000").join(" "));
});

test.each([
  ["coap://new.test", "U"],
  ["coap+tcp://new.test", "UT"],
  ["COAP+TCP://new.test", "UT"],
  ["coap://new.test/a+tcp:b", "U"],
])("after a bootstrap to %s the device's bindings are %s", async (uri, bindings) => {
  const rig = await bootstrapped((bs) =>
    writeAccount(bs, 1, uri, { server: { 7: bindings.at(-1) } }),
  );
  const server = rig.network.server("new.test");
  expect((await rig.until(server.read("/3/0/16"))).text).toBe(bindings);
});
