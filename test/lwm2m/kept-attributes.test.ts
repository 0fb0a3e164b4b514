import { describe, expect, test } from "vitest";
import { badRequest } from "../../src/lwm2m/index.js";
import { codeOf, registered, SECOND, secondsOf } from "./rig.js";
import { sample } from "./sample.js";

const FLOAT = "/33000/0/3";

async function keeping(more = {}) {
  const kept = new Map();
  const attributeStore = {
    read: (path, server) => kept.get(`${server} ${path}`),
    write: (path, server, attributes) => void kept.set(`${server} ${path}`, attributes),
    ...more,
  };
  return { kept, ...(await registered({ object: sample({ attributeStore }) })) };
}

describe("an object with an attributeStore", () => {
  test("is given what a server sets, once checked, and the client's storage is not", async () => {
    const { server, kept, storage } = await keeping();
    for (const path of [
      "/33000?pmin=2",
      `${FLOAT}?gt=4&pmax=9`,
      `${FLOAT}?lt=5`,
      `${FLOAT}?pmax`,
    ]) {
      await server.request("PUT", path);
    }
    expect(Object.fromEntries(kept)).toEqual({
      "1 /33000": { pmin: 2 },
      [`1 ${FLOAT}`]: { gt: 4 },
    });
    expect([await server.discover(FLOAT), storage.writes]).toEqual([`<${FLOAT}>;pmin=2;gt=4`, 0]);
  });

  test("times observations by them, whoever changes them", async () => {
    const { server, kept, clock, object } = await keeping();
    const { notifications } = await server.observe(FLOAT);
    await server.request("PUT", `${FLOAT}?pmax=10`);
    await clock.advance(20 * SECOND);
    kept.set(`1 ${FLOAT}`, { pmax: 3 });
    object.implementation.changed();
    await clock.advance(6 * SECOND);
    expect(secondsOf(notifications)).toEqual([10, 20, 23, 26]);
  });

  test("may refuse them", async () => {
    const { server } = await keeping({ write: () => badRequest("too often") });
    expect(await server.request("PUT", `${FLOAT}?pmax=1`)).toMatchObject({
      code: "4.00",
      text: "too often",
    });
  });

  test.each([
    [() => JSON.parse(""), "JSON"],
    [async () => ({}), "at once"],
    [() => ({ pmax: "5" }), "pmax is not a number"],
  ])("whose read fails (%#) is reported once, and observed all the same", async (read, reason) => {
    const { server, takeFaults } = await keeping({ read });
    expect(await codeOf(server.observe(FLOAT))).toBe("2.05");
    expect(takeFaults()).toEqual([expect.stringContaining(reason)]);
  });

  test("needs both functions", () => {
    expect(() => sample({ attributeStore: { read() {} } })).toThrow(
      "needs the functions read and write",
    );
  });
});
