import { describe, expect, test } from "vitest";
import { codeOf, recordsOf, registered, rig, SECOND, senml } from "./rig.js";
import { sample } from "./sample.js";

const [FLOAT, LIST] = ["/33000/0/3", "/33000/0/9"];

async function registeredIn12() {
  const parts = rig({ version: "1.2" });
  parts.server.versions = ["1.2"];
  await parts.start();
  return parts;
}

describe("an absent resource instance", () => {
  test.each(["PUT", "POST"])("is not created by a %s to it", async (method) => {
    const { server, object } = await registered();
    for (const fields of [{ contentFormat: 0, payload: "1" }, senml({ [`${LIST}/4`]: 1 })]) {
      expect(await codeOf(server.request(method, `${LIST}/4`, fields))).toBe("4.04");
    }
    expect([...object.row.list.keys()]).toEqual([0, 5]);
    delete object.row.list;
    expect(await codeOf(server.write(`${LIST}/0`, "1"))).toBe("4.04");
  });

  test("is created by a partial update, a Write-Composite and the application", async () => {
    const { server, object, client } = await registered();
    await server.request("POST", LIST, senml({ [`${LIST}/1`]: 1 }));
    await server.request("iPATCH", "/", senml({ [`${LIST}/2`]: 2 }));
    await client.write({ [`${LIST}/3`]: 3 });
    expect([...object.row.list.keys()].sort()).toEqual([0, 1, 2, 3, 5]);
  });

  test("keeps no attributes that cannot be unset", async () => {
    const { server, object } = await registered();
    await server.request("PUT", `${LIST}/5?pmin=3`);
    object.row.list.delete(5);
    expect(await codeOf(server.request("PUT", `${LIST}/5?pmin`))).toBe("2.04");
  });
});

describe("a pmax below pmin is ignored", () => {
  async function expectOnlyChanges({ clock, object }, { code, notifications }) {
    expect(code).toBe("2.05");
    await clock.advance(100 * SECOND);
    expect(notifications).toEqual([]);
    object.set("float", 6);
    await clock.advance();
    expect(notifications).toHaveLength(1);
  }

  test("in an Observe", async () => {
    const parts = await registeredIn12();
    await expectOnlyChanges(parts, await parts.server.observe(`${FLOAT}?pmin=20&pmax=10`));
  });

  test("in an Observe-Composite", async () => {
    const parts = await registeredIn12();
    await expectOnlyChanges(parts, await parts.server.observe("/?pmin=20&pmax=10", senml([FLOAT])));
  });

  test("when they come in two Write-Attributes", async () => {
    const parts = await registered();
    for (const query of ["pmax=10", "pmin=20"]) {
      expect(await codeOf(parts.server.request("PUT", `${FLOAT}?${query}`))).toBe("2.04");
    }
    await expectOnlyChanges(parts, await parts.server.observe(FLOAT));
  });
});

test.each([21, 23])("object %d is kept from management servers, as object 0 is", async (id) => {
  const { server } = await registered({ object: sample({ id }) });
  expect(server.registration.links).not.toContain(`</${id}`);
  expect(await codeOf(server.read(`/${id}/0/0`))).toBe("4.01");
  expect(await codeOf(server.request("FETCH", "/", senml([`/${id}`])))).toBe("4.01");
  expect((await server.request("FETCH", "/", { ...senml(["/"]), accept: 110 })).text).not.toContain(
    "hello",
  );
});

test("a composite that names a path twice gets it once", async () => {
  const { server, object, clock } = await registered();
  const twice = { ...senml([FLOAT, FLOAT]), accept: 110 };
  expect(recordsOf(await server.request("FETCH", "/", twice))).toEqual([[FLOAT, 5]]);
  const { notifications } = await server.observe("/", twice);
  object.set("float", 6);
  await clock.advance();
  expect(notifications.map(recordsOf)).toEqual([[[FLOAT, 6]]]);
});
