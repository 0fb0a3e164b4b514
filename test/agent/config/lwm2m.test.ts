import { expect, test } from "vitest";
import { faultsOf, load, save } from "./support.js";

const server = "coaps://server.test";
const withKey = (psk) => ({ lwm2m: { server, psk: { identity: "pier", ...psk } } });
const lwm2mOf = (...args) => load(...args).config.lwm2m;

test.each(["0a1b", "0x0A1B", "0a:1b", " 0a 1b ", "0x0a, 0x1b", "0a-1b"])(
  "a key may be spelt %j",
  (key) => {
    const bootstrap = { uri: server, psk: { identity: "pier", key } };
    const peers = [
      lwm2mOf(withKey({ key })).servers[0],
      lwm2mOf(withKey({ keyFile: save(`${key}\n`, "key.txt") })).servers[0],
      lwm2mOf(withKey({}), { flags: { pskKey: key } }).servers[0],
      lwm2mOf({ lwm2m: { bootstrap } }).bootstrap,
    ];
    expect(peers.map(({ security }) => [...security.key])).toEqual(Array(4).fill([0x0a, 0x1b]));
  },
);

test.each(["a:1b:c", "0x", "0a:zz"])("%j is no key, and is not quoted", (key) => {
  const faults = faultsOf(withKey({ key }));
  expect(faults).toEqual([expect.stringContaining("pairs of hex digits")]);
  expect(faults[0]).not.toContain(key);
});

test("the file takes 1.2, resume and a second address", () => {
  const lwm2m = {
    server: "coap://a.test",
    secondaryUri: "coap+tcp://a.test",
    version: "1.2",
    resume: true,
  };
  expect(lwm2mOf({ lwm2m })).toMatchObject({
    version: "1.2",
    resume: true,
    servers: [{ uri: "coap://a.test:5683", secondaryUri: "coap+tcp://a.test:5683" }],
  });
});
