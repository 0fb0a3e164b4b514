import { expect, test } from "vitest";
import { writeAccount } from "../lwm2m/security/support.js";
import { virtualAgent } from "../support/virtual-agent.js";

async function bootstrapDeleting(scope: string) {
  const rig = await virtualAgent({ lwm2m: { bootstrap: { uri: "coap://bs.test" } } });
  const bs = rig.network.server("bs.test");
  await rig.advance(1000);
  expect((await rig.until(bs.request("DELETE", scope))).code).toBe("2.02");
  const untilStored = { request: (...request) => rig.until(bs.request(...request)) };
  await writeAccount(untilStored, 1, rig.server.uri);
  expect((await untilStored.request("POST", "/bs")).code).toBe("2.04");
  await rig.advance(1000);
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
