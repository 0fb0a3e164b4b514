import { expect, test } from "vitest";
import { virtualAgent } from "../support/virtual-agent.js";

test("a server that observes straight after Register gets the wind when it comes", async () => {
  const rig = await virtualAgent({}, ({ source }) => {
    source.promises = ["gustKnots", "directionDegrees"];
  });
  expect(rig.server.of("register")[0].text).toMatch(/<\/3332\/0>.*<\/3346\/1>/);
  const values = {
    "/3346/0/5700": 20,
    "/3346/1/5700": 27,
    "/3346/0/5602": 20,
    "/3332/0/5705": 225,
  };
  expect(await rig.read("/3346/0/5700")).toBe("4.04");
  const observing = Object.keys(values).map((path) => rig.server.observe(path, { accept: 0 }));
  await rig.advance(10_000);
  await rig.wind({ knots: 20, gustKnots: 27, directionDegrees: 225 });
  const observations = await rig.until(Promise.all(observing));
  expect(observations.map(({ text }) => Number(text))).toEqual(Object.values(values));
});
