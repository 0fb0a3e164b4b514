import { Readable } from "node:stream";
import { describe, expect, test } from "vitest";
import { tooLarge } from "../../src/lwm2m/index.js";
import { codeOf, hex, OPAQUE, pattern, registered, SECOND, senml, TLV, valuesOf } from "./rig.js";
import { sample } from "./sample.js";

const put = (server, number, more, path = "/33000/0/5") =>
  server.exchange({
    code: "PUT",
    path,
    contentFormat: OPAQUE,
    block1: { number, more, size: 16 },
    payload: Buffer.alloc(16, number),
  });

describe("a large request", () => {
  test("may change its token with each block, and gets 2.31 until the last", async () => {
    const { server, object } = await registered();
    const replies = [];
    for (const number of [0, 1, 2]) replies.push(await put(server, number, number < 2));
    expect(new Set(replies.map(({ token }) => token)).size).toBe(3);
    expect(replies).toMatchObject([
      { code: "2.31", block1: { number: 0, more: true } },
      { code: "2.31", block1: { number: 1, more: true } },
      { code: "2.04", block1: { number: 2, more: false } },
    ]);
    expect(object.row.opaque).toHaveLength(48);
  });

  test("gets 4.08 for a block out of order, and changes nothing", async () => {
    const { server, object } = await registered();
    expect(await codeOf(put(server, 1, true))).toBe("4.08");
    await put(server, 0, true);
    expect(await codeOf(put(server, 2, false))).toBe("4.08");
    expect(object.row.opaque).toHaveLength(4);
  });

  test("does not hold up other changes while it lasts", async () => {
    const { server } = await registered();
    await put(server, 0, true);
    expect(await codeOf(server.write("/33000/0/1", "1"))).toBe("2.04");
    expect(await codeOf(put(server, 1, false))).toBe("2.04");
  });

  test("and its large reply cross a link that loses and doubles datagrams", async () => {
    const { network, server } = await registered();
    let count = 0;
    server.fate = () => [[0], [0, 30], [0], [], [20]][count++ % 5];
    const value = pattern(20_000);
    await network.until(server.write("/33000/0/5", value, { contentFormat: OPAQUE }));
    expect((await network.until(server.read("/33000/0/5"))).payload).toEqual(value);
    server.behave();
    await network.clock.advance(SECOND);
  });

  test("may be a list of paths with a large answer", async () => {
    const { server, object } = await registered();
    const ids = [...Array(200).keys()];
    object.row.names = new Map(ids.map((id) => [id, `name ${id}`]));
    const paths = ids.map((id) => `/33000/0/300/${id}`);
    expect(Object.keys(valuesOf(await server.request("FETCH", "/", senml(paths))))).toEqual(paths);
  });
});

describe("a large notification", () => {
  test("brings block 0, and the others come from the same snapshot", async () => {
    const { server, clock, object } = await registered();
    const { notifications } = await server.observe("/33000/0/0");
    server.delay(100);
    object.set("text", "a".repeat(3000));
    await clock.advance(50);
    object.set("text", "b".repeat(3000));
    await clock.advance(SECOND);
    expect(notifications).toMatchObject([
      { block2: { number: 0, more: true }, text: "a".repeat(3000) },
      { block2: { number: 0, more: true }, text: "b".repeat(3000) },
    ]);
  });

  test("that is never fetched holds up the next for four seconds", async () => {
    const { server, clock, object } = await registered();
    await server.exchange({ code: "GET", path: "/33000/0/0", observe: 0 });
    server.offline = true;
    object.set("text", "a".repeat(3000));
    await clock.advance();
    object.set("text", "b");
    await clock.advance(3999);
    expect(server.lost).toHaveLength(1);
    await clock.advance(1);
    expect(server.lost[1].text).toBe("b");
  });
});

describe("a streamed value", () => {
  async function sink(onChunk = () => undefined) {
    const seen = { chunks: [], announcedBytes: undefined, error: undefined };
    const blob = async (chunks, call) => {
      seen.announcedBytes = call.announcedBytes;
      try {
        for await (const chunk of chunks) seen.chunks.push((await onChunk()) ?? chunk);
      } catch (error) {
        throw (seen.error = error);
      }
    };
    return { ...(await registered({ object: sample({ stream: { blob } }) })), seen };
  }

  test.each([
    ["opaque", OPAQUE, ""],
    ["TLV", TLV, "d8 0e 0186a0"],
  ])("is written in %s block by block, past the body limit", async (_, contentFormat, head) => {
    const { server, seen } = await sink();
    const value = pattern(100_000);
    const payload = Buffer.concat([hex(head), value]);
    expect(await codeOf(server.write("/33000/0/14", payload, { contentFormat }))).toBe("2.04");
    expect(seen.chunks).toHaveLength(98);
    expect(Buffer.concat(seen.chunks).equals(value)).toBe(true);
    expect(seen.announcedBytes).toBe(payload.length);
  });

  test("is acknowledged no faster than the handler takes it", async () => {
    const { network, clock, server } = await sink(() => new Promise((go) => clock.after(200, go)));
    const writing = server.write("/33000/0/14", pattern(5000), { contentFormat: OPAQUE });
    expect(await network.until(writing)).toMatchObject({ code: "2.04", atMs: 1000 });
  });

  test("throws in the handler when the server stops sending", async () => {
    const { server, clock, seen } = await sink();
    await put(server, 0, true, "/33000/0/14");
    await clock.advance(247 * SECOND);
    expect(seen.error.message).toBe("the peer stopped sending blocks");
  });

  test("may be refused as too large, without a Size1 that would be untrue", async () => {
    const { server } = await sink(() => Promise.reject(tooLarge("no room")));
    const response = await put(server, 0, true, "/33000/0/14");
    expect(response).toMatchObject({ code: "4.13", text: "no room", size1: undefined });
  });

  test("is read no further than the server asks", async () => {
    let pulled = 0;
    async function* blob() {
      for (pulled = 0; pulled < 100; pulled++) yield Buffer.alloc(1024, pulled);
    }
    const { server } = await registered({ object: sample({ read: { blob } }) });
    await server.exchange({ code: "GET", path: "/33000/0/14" });
    expect(pulled).toBeLessThan(3);
    expect((await server.read("/33000/0/14")).payload).toHaveLength(102_400);
    expect((await server.read("/33000/0/14", { accept: TLV })).payload).toHaveLength(102_405);
  });

  test("is closed when a request does not read it", async () => {
    const opened = [];
    const blob = () => (opened[opened.length] = Readable.from([pattern(10)]));
    const { server } = await registered({ object: sample({ read: { blob } }) });
    expect(await server.discover("/33000/0/14")).toBe("</33000/0/14>");
    await server.read("/33000/0/14/0");
    expect(opened.map(({ destroyed }) => destroyed)).toEqual([true, true]);
  });

  test("that breaks off gives 5.00 and a fault", async () => {
    async function* blob() {
      yield pattern(3000);
      throw new Error("bad sector");
    }
    const { server, takeFaults } = await registered({ object: sample({ read: { blob } }) });
    expect(await codeOf(server.read("/33000/0/14"))).toBe("5.00");
    expect(takeFaults()).toEqual(["sending a reply failed: bad sector"]);
  });
});
