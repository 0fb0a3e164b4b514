// A second server, which shares nothing with Leshan: Telefónica's, as FIWARE's IoT Agent uses it.
import { Socket } from "node:dgram";
import { createRequire } from "node:module";
import { promisify } from "node:util";
import { afterAll, beforeAll, expect, test, vi } from "vitest";
import { agentsOfThisFile, eventually } from "../support/agent.js";

const { server: lib } = createRequire(import.meta.url)("lwm2m-node-lib");
const call = (name, ...args) => promisify(lib[name])(...args);

const agents = agentsOfThisFile();
const sockets: Socket[] = [];
const config = {
  port: 0,
  serverProtocol: "udp4",
  ipProtocol: "udp4",
  defaultType: "Device",
  logLevel: "FATAL",
};
const heard = { registration: [], updateRegistration: [], unregistration: [] };
let info;

beforeAll(async () => {
  // It has no setting for the address, and would listen on all.
  const { bind } = Socket.prototype;
  vi.spyOn(Socket.prototype, "bind").mockImplementation(function (...args) {
    sockets.push(this);
    return bind.call(
      this,
      0,
      "127.0.0.1",
      args.find((each) => typeof each === "function"),
    );
  });
  info = await call("start", Object.assign(config, { lifetimeCheckInterval: 60_000 }));
  config.port = sockets[0].address().port;
  for (const [name, calls] of Object.entries(heard)) {
    lib.setHandler(info, name, (...args) => (calls.push(args), args.at(-1)()));
  }
});

afterAll(async () => {
  await call("stop", info);
  vi.restoreAllMocks();
});

test("lwm2m-node-lib runs the agent from Register to De-register", async () => {
  const agent = agents.start(
    ["--server", `coap://127.0.0.1:${config.port}`, "--endpoint", "pier"],
    {
      config: { wind: { source: "push" } },
    },
  );
  await agent.waitForLog(/registered with/);
  expect(heard.registration[0].slice(0, 5)).toEqual([
    "pier",
    "300",
    "1.1",
    "U",
    expect.stringContaining("</3346/0>"),
  ]);
  const { id } = await call("getDevice", "pier");

  await call("write", id, 26241, 0, 3, "12.5");
  expect(await call("read", id, 3346, 0, 5700)).toBe("12.5");
  expect(await call("discover", id, 3346, 0, 5700)).toContain("</3346/0/5700>");
  await call("writeAttributes", id, 3346, 0, 5700, { st: 5 });
  const winds = [];
  await call("observe", id, 3346, 0, 5700, (value) => winds.push(value));
  for (const knots of ["13", "20.125"]) await call("write", id, 26241, 0, 3, knots);
  await eventually(() => expect(winds).toEqual(["20.125"]));
  await expect(call("write", id, 3311, 0, 5851, "101")).rejects.toThrow("4.00");

  await call("execute", id, 1, 0, 8, "");
  await agent.waitForLog(/Execute/);
  await eventually(() => expect(heard.updateRegistration).not.toEqual([]));
  expect(heard.registration).toHaveLength(1);
  expect(await agent.kill()).toBe(0);
  expect(heard.unregistration).toHaveLength(1);
});
