import { describe, expect, test } from "vitest";
import { HOUR, recordsOf, registered, SECOND } from "../rig.js";
import { BOOTSTRAP, ONE, start, writeAccount } from "../security/support.js";

const INTEGER = "/33000/0/1";
const DAY = { waitSeconds: 86_400 };
const outcome = (sent) =>
  sent.then(
    () => "sent",
    (error) => error,
  );
const taken = (server) => server.of("send").flatMap(recordsOf);

describe("a Send with waitSeconds", () => {
  test("is like any other while the server answers", async () => {
    const { server, client, network } = await registered();
    await network.until(client.send([INTEGER], DAY));
    expect(taken(server)).toEqual([[INTEGER, 129]]);
  });

  test.each([
    ["an outage", ({ server }, isDown) => (server.offline = isDown)],
    ["a pause", ({ client }, isDown) => (isDown ? client.pause() : client.resume())],
  ])("outlasts %s, in order, with the values and times of its call", async (_, setDown) => {
    const parts = await registered();
    const { server, client, clock, object } = parts;
    setDown(parts, true);
    const [sends, expected] = [[], []];
    for (const value of [1, 2, 3]) {
      object.set("integer", value);
      sends.push(outcome(client.send([INTEGER], DAY)));
      expected.push([INTEGER, value, clock.wallMs() / 1000]);
      await clock.advance(HOUR);
    }
    setDown(parts, false);
    await clock.advance(HOUR);
    expect([await Promise.all(sends), taken(server)]).toEqual([["sent", "sent", "sent"], expected]);
  });

  test.each([10, 600])("ends after %d s, and never leaves later", async (waitSeconds) => {
    const { server, client, clock } = await registered();
    server.offline = true;
    let result;
    void outcome(client.send([INTEGER], { waitSeconds })).then((each) => (result = each));
    await clock.advance(waitSeconds * SECOND - 1);
    expect(result).toBeUndefined();
    await clock.advance(1);
    expect(result).toMatchObject({
      code: "NETWORK",
      message: expect.stringContaining(`within ${waitSeconds} s`),
    });
    server.offline = false;
    await clock.advance(HOUR);
    expect(taken(server)).toEqual([]);
  });

  test("keeps its own deadline behind one that waits longer", async () => {
    const { client, network } = await registered();
    client.pause();
    const first = outcome(client.send([INTEGER], DAY));
    const second = outcome(client.send([INTEGER], { waitSeconds: 5 }));
    expect((await network.until(second, 6 * SECOND)).message).toMatch(/within 5 s.*paused/);
    await client.stop();
    expect((await first).code).toBe("NOT_REGISTERED");
  });

  test("is repeated for a server that had forgotten us or was busy, but not for ever", async () => {
    const { server, client, network } = await registered();
    server.restart();
    await network.until(client.send([INTEGER], DAY));
    server.refuse("send", "5.03", 3);
    await network.until(client.send([INTEGER], DAY));
    server.refuse("send", "4.00", Infinity);
    expect((await network.until(outcome(client.send([INTEGER], DAY)))).responseCode).toBe("4.00");
    expect(server.of("send")).toHaveLength(2 + 4 + 2);
  });

  test("is refused at once when muted, past the limit, or with a wait that is no time", async () => {
    const { server, client } = await registered({ limits: { maxStoredNotifications: 1 } });
    for (const waitSeconds of [-1, Infinity, "5"]) {
      await expect(client.send([INTEGER], { waitSeconds })).rejects.toThrow("finite number");
    }
    await server.write("/1/0/23", "1");
    await expect(client.send([INTEGER], DAY)).rejects.toThrow("muted");
    await server.write("/1/0/23", "0");
    client.pause();
    void outcome(client.send([INTEGER], DAY));
    await expect(client.send([INTEGER], DAY)).rejects.toThrow("already wait");
  });

  test("outlasts a bootstrap", async () => {
    const site = await start({ servers: [ONE], bootstrap: BOOTSTRAP });
    site.client.bootstrap();
    await site.clock.advance(SECOND);
    const sent = site.client.send(["/3/0/0"], DAY);
    await writeAccount(site.bs, 1, "coap://one.test");
    await site.finish();
    await site.network.until(sent);
    expect(taken(site.one)).toMatchObject([expect.arrayContaining(["/3/0/0", "Acme"])]);
  });
});
