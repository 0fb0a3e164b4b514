import { expect, test } from "vitest";
import { LightControl } from "../../generated/light-control.js";
import { Client, implement } from "../../src/lwm2m/index.js";
import { ScriptedNetwork } from "../support/scripted-server.js";

test("a client registers, is read, written and observed, and leaves nothing behind", async () => {
  const network = new ScriptedNetwork();
  const server = network.server();
  const client = new Client({ ...network.options, endpoint: "a", servers: [{ uri: server.uri }] });
  const lamp = { onOff: false, colour: "red" };
  client.add(
    implement(LightControl, {
      read: { onOff: () => lamp.onOff, colour: () => lamp.colour },
      write: { commit: (next) => Object.assign(lamp, next) },
    }),
  );
  await client.start();
  await network.clock.advance();
  expect(server.registration.query).toEqual({ ep: "a", lt: "300", lwm2m: "1.1", b: "U" });
  expect(server.registration.links).toContain("</3311/0>");

  expect(await server.read("/3311/0/5850")).toMatchObject({ code: "2.05", text: "0" });
  const { notifications } = await server.observe("/3311/0/5706", { accept: 110 });
  const long = "blue".repeat(1000);
  expect((await server.write("/3311/0/5706", long)).code).toBe("2.04");
  await network.clock.advance(1000);
  expect(JSON.parse(notifications[0].text)[0].vs).toBe(long);

  await client.stop();
  expect(server.of("deregister")).toHaveLength(1);
  expect(network.clock.pendingTimers).toBe(0);
});
