import { describe, expect, test } from "vitest";
import { codeOf, registered, SECOND, secondsOf, senml, TEXT, textsOf, valuesOf } from "./rig.js";
import { sample } from "./sample.js";

const INTEGER = "/33000/0/1";
const never = () => new Promise(() => undefined);

/** The first call of the named handler waits until the test lets it go. */
async function stalling(name) {
  let letGo;
  const gate = new Promise((resolve) => (letGo = resolve));
  let isFirst = true;
  const step =
    (own, then = () => undefined) =>
    async (...args) => {
      if (own === name && isFirst) await ((isFirst = false), gate);
      return then(...args);
    };
  const phases = ["begin", "validate", "commit", "finish", "followUp"];
  const object = sample({
    participant: Object.fromEntries(phases.map((each) => [each, step(`participant.${each}`)])),
    read: { float: step("reader", () => 5) },
    write: {
      stage: step("stage"),
      validate: step("validate"),
      commit: step("commit", (values) => void Object.assign(object.row, values)),
    },
    execute: { run: step("execute") },
  });
  return { ...(await registered({ object, account: { lifetimeSeconds: 86_400 } })), letGo };
}

describe("a handler that never returns", () => {
  test.each([
    ...["reader", "stage", "validate", "commit"].map((name) => [name, "5.00"]),
    ...["begin", "validate", "commit"].map((name) => [`participant.${name}`, "5.00"]),
    ["participant.finish", "2.04"],
  ])("in %s ends its Write with %s, and the client hears all that follows", async (name, code) => {
    const { network, server, object, takeFaults } = await stalling(name);
    const replies = await network.until(
      Promise.all([
        server.write(INTEGER, "1"),
        server.write("/1/0/2", "3"),
        server.read("/1/0/1"),
        server.execute("/33000/0/13"),
      ]),
      61 * SECOND,
      SECOND,
    );
    expect(replies.map(({ code }) => code)).toEqual([code, "2.04", "2.05", "2.04"]);
    expect(object.row.integer).toBe(code === "2.04" ? 1 : 129);
    expect(takeFaults()).toEqual([expect.stringContaining("has not ended after 60 s")]);
    expect(await codeOf(server.write(INTEGER, "2"))).toBe("2.04");
  });

  test.each([
    ["reader", (server) => server.read("/33000/0/3"), "/33000/0/3: the reader of float"],
    ["reader", (server) => server.read("/33000/0"), "/33000/0/3: the reader of float"],
    ["reader", (server) => server.observe("/33000/0/3"), "/33000/0/3: the reader of float"],
    ["execute", (server) => server.execute("/33000/0/13"), "executing /33000/0/13"],
  ])("in %s is named in the answer, case %#", async (name, ask, subject) => {
    const { network, server, takeFaults } = await stalling(name);
    const text = `${subject} has not ended after 60 s`;
    expect(await network.until(ask(server), 61 * SECOND, SECOND)).toMatchObject({
      code: "5.00",
      text,
    });
    expect(takeFaults()).toEqual([text]);
  });

  test("in a stream ends the Read", async () => {
    async function* blob() {
      yield await never();
    }
    const { network, server, takeFaults } = await registered({
      object: sample({ read: { blob } }),
    });
    expect(await codeOf(network.until(server.read("/33000/0/14"), 61 * SECOND, SECOND))).toBe(
      "5.00",
    );
    expect(takeFaults()).toHaveLength(1);
  });

  test("costs one deadline, however often the server repeats the Write", async () => {
    const { network, server, takeFaults } = await registered({
      object: sample({ write: { commit: never } }),
    });
    const writes = [1, 2, 3].map((value) => codeOf(server.write(INTEGER, `${value}`)));
    const all = Promise.all([...writes, codeOf(server.write("/1/0/2", "3"))]);
    expect(await network.until(all, 61 * SECOND, SECOND)).toEqual(["5.00", "5.03", "5.03", "2.04"]);
    expect(takeFaults()).toHaveLength(1);
  });

  test("in followUp holds up only its own reply", async () => {
    const { clock, server, letGo } = await stalling("participant.followUp");
    const first = server.write(INTEGER, "1");
    await clock.advance();
    expect(await codeOf(server.write(INTEGER, "2"))).toBe("2.04");
    letGo();
    expect(await codeOf(first)).toBe("2.04");
  });

  test("shows in the age of the oldest transaction", async () => {
    const { clock, client, letGo } = await stalling("commit");
    const writing = client.write({ [INTEGER]: 1 });
    await clock.advance(40 * SECOND);
    expect(client.context.transactions.oldestAgeMs).toBe(40 * SECOND);
    letGo();
    await writing;
    await clock.advance();
    expect(client.context.transactions.oldestAgeMs).toBeUndefined();
  });
});

test.each([
  ["is undone", undefined, 129],
  ["gives way to a Write that landed meanwhile", "2", 2],
])("a commit that ends after its deadline %s", async (_, later, expected) => {
  const { network, clock, server, object, letGo, takeFaults } = await stalling("commit");
  expect(await codeOf(network.until(server.write(INTEGER, "1"), 61 * SECOND, SECOND))).toBe("5.00");
  if (later) expect(await codeOf(server.write(INTEGER, later))).toBe("2.04");
  letGo();
  await clock.advance();
  expect(object.row.integer).toBe(expected);
  expect(takeFaults()).toHaveLength(1);
});

describe("a handler that calls the client", () => {
  async function calling(phase, call) {
    const handler = async () => {
      await Promise.resolve();
      return call(parts.client);
    };
    const parts = await registered({ object: sample({ participant: { [phase]: handler } }) });
    return parts;
  }

  test.each(["begin", "validate", "commit", "finish", "followUp"])(
    "may await client.write in %s, which lands after the transaction",
    async (phase) => {
      const { network, clock, server, client } = await calling(phase, (own) =>
        own.write({ "/1/0/2": 7 }),
      );
      expect(await codeOf(network.until(server.write(INTEGER, "1"), 2 * SECOND))).toBe("2.04");
      await clock.advance();
      expect([await client.read(INTEGER), await client.read("/1/0/2")]).toEqual([1, 7]);
    },
  );

  test("is told by a fault if the change that it awaited is refused", async () => {
    const { network, clock, server, takeFaults } = await calling("finish", (own) =>
      own.write({ "/33000/0/10": 101 }),
    );
    await network.until(server.write(INTEGER, "1"), 2 * SECOND);
    await clock.advance();
    expect(takeFaults()).toEqual([expect.stringContaining("101 is outside 0..100")]);
  });

  test("gets the refusal itself if it does not await the change", async () => {
    let outcome;
    const { server } = await calling("finish", (own) => {
      outcome = own.write({ "/33000/0/10": 101 }).catch((error) => error.code);
    });
    await server.write(INTEGER, "1");
    expect(await outcome).toBe("4.00");
  });

  test("may await a Send", async () => {
    const { network, server } = await calling("finish", (own) => own.send([INTEGER]));
    expect(await codeOf(network.until(server.write(INTEGER, "1"), 2 * SECOND))).toBe("2.04");
    expect(server.of("send").map(valuesOf)).toEqual([{ [INTEGER]: 1 }]);
  });
});

test("a Send that a commit awaits follows its transaction, and carries what that left", async () => {
  const commit = async () => {
    await client.send([INTEGER]);
    throw new Error("no");
  };
  const { network, server, client, takeFaults } = await registered({
    object: sample({ participant: { commit } }),
  });
  expect(await codeOf(network.until(server.write(INTEGER, "1"), 2 * SECOND))).toBe("5.00");
  expect(server.of("send").map(valuesOf)).toEqual([{ [INTEGER]: 129 }]);
  expect(takeFaults()).toHaveLength(1);
});

test("Send carries nothing of a transaction that fails", async () => {
  const commit = () =>
    new Promise((_, reject) => clock.after(5 * SECOND, () => reject(new Error("no"))));
  const { network, clock, server, client, takeFaults } = await registered({
    object: sample({ participant: { commit } }),
  });
  void server.request("iPATCH", "/", senml({ [INTEGER]: 1 }));
  await clock.advance(SECOND);
  await network.until(client.send([INTEGER]));
  expect(server.of("send").map(valuesOf)).toEqual([{ [INTEGER]: 129 }]);
  expect(takeFaults()).toHaveLength(1);
});

describe("a change outlives", () => {
  test.each([
    ["throws", () => JSON.parse("{"), 15],
    ["gives nonsense", () => "six", 15],
    ["hangs", never, 61],
  ])("a reader that %s for a while, which is reported once", async (_, fail, seconds) => {
    let isBroken = false;
    const object = sample({ read: { float: () => (isBroken ? fail() : object.row.float) } });
    const { server, clock, takeFaults } = await registered({ object });
    const { notifications } = await server.observe("/33000/0/3", { accept: TEXT });
    isBroken = true;
    object.set("float", 6);
    await clock.advance(10 * SECOND);
    isBroken = false;
    await clock.advance(100 * SECOND);
    expect([textsOf(notifications), secondsOf(notifications)]).toEqual([["6"], [seconds]]);
    expect(takeFaults()).toHaveLength(1);
  });

  test("an instances handler that fails once", async () => {
    let failures = 0;
    const instances = () => (failures-- > 0 ? JSON.parse("{") : object.rows.keys());
    const object = sample({ instances });
    const { server, clock, takeFaults } = await registered({ object });
    const { notifications } = await server.observe("/33000/0/3", { accept: TEXT });
    failures = 1;
    object.rows.set(1, { text: "new" });
    object.implementation.instancesChanged();
    object.set("float", 6);
    await clock.advance(SECOND);
    expect(textsOf(notifications)).toEqual(["6"]);
    expect(server.registration.links).toContain("</33000/1>");
    expect(takeFaults()).toHaveLength(1);
  });
});
