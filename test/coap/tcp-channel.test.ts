import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { tcpChannel } from "../../src/coap/tcp/index.js";
import { DEFAULT_PARAMETERS, Endpoint } from "../../src/coap/index.js";
import { propertyRuns, seededRandom } from "../support/seeded.js";
import { datagramOf, frameOf } from "../support/tcp-bridge.js";
import { settle, VirtualClock } from "../support/virtual-clock.js";
import { block, collect, outcome, packet, pattern, unpack } from "./peer.js";

const hex = (text) => Buffer.from(text.replaceAll(" ", ""), "hex");
const frame = (fields) => frameOf(packet({ id: 1, ...fields }));
const bert = (number, more) => number * 16 + (more ? 8 : 0) + 7;
const BARE_CSM = hex("00 e1");
/** 4,200 bytes a message, and blocks. */
const BERT_CSM = hex("40 e1 221068 20");
const get = { method: "GET", path: ["a"] };

/** A connection on virtual time, with the test playing its peer frame by frame. */
async function connected(csm = BARE_CSM, handler = () => ({ code: "2.05" })) {
  const clock = new VirtualClock();
  const [sent, requests, endings, errors] = [[], [], [], []];
  const options = {
    send: (bytes) => sent.push({ ...unpack(datagramOf(bytes)), frame: bytes }),
    clock,
    random: seededRandom(),
    parameters: DEFAULT_PARAMETERS,
    maxOpenTransfers: 2,
    handler: (request) => (requests.push(request), handler(request)),
    onEnded: (cause) => endings.push(cause.message),
    onError: (error) => errors.push(error),
  };
  const endpoint = new Endpoint(options, tcpChannel);
  const take = () => sent.splice(0);
  const ask = async (fields) => {
    endpoint.receive(Buffer.isBuffer(fields) ? fields : frame(fields));
    await settle();
    return take()[0];
  };
  const answer = ({ token }, fields) => ask({ token, ...fields });
  const opened = outcome(endpoint.open());
  const [ours] = take();
  if (csm) await ask(csm);
  return { endpoint, clock, requests, endings, errors, take, ask, answer, opened, ours };
}

describe("signalling", () => {
  it("begins with our CSM, and is open once the peer's has come", async () => {
    const { ours, opened, clock } = await connected();
    expect([ours.frame, await opened, clock.pendingTimers]).toEqual([
      hex("40 e1 224000 20"),
      undefined,
      0,
    ]);
  });

  it("ends when no CSM comes, or something else comes first", async () => {
    const silent = await connected(null);
    await silent.clock.advance(93_000);
    const rude = await connected(null);
    expect((await rude.ask({ code: "GET" })).code).toBe("7.05");
    expect([await silent.opened, await rude.opened, rude.requests]).toEqual([
      "TIMEOUT",
      "PROTOCOL",
      [],
    ]);
    expect([...silent.endings, ...rude.endings]).toEqual(
      Array(2).fill(expect.stringMatching(/check that the port/)),
    );
  });

  it("answers a Ping as in RFC 8323 figure 11, and ignores what it may", async () => {
    const { ask, endings } = await connected();
    expect((await ask(hex("01 e2 42"))).frame).toEqual(hex("01 e3 42"));
    for (const ignored of ["00 00", "00 e3", "00 e9", "10 e1 60", "01 45 07"])
      expect(await ask(hex(ignored))).toBeUndefined();
    expect(endings).toEqual([]);
  });

  it("ends when a Ping has no Pong", async () => {
    const { endpoint, ask, clock, endings } = await connected();
    const answered = endpoint.ping();
    await ask(hex("00 e3"));
    await answered;
    const unanswered = outcome(endpoint.ping());
    await clock.advance(93_000);
    expect([await unanswered, endings]).toEqual(["TIMEOUT", ["the peer did not answer a Ping"]]);
  });

  it.each([
    ["Release", "00 e4", /released the connection$/, undefined],
    ["Abort", "40 e5 ff 6e6f1b", /aborted the connection: no $/, undefined],
    ["a critical option in a CSM", "10 e1 30", /critical option/, "7.05"],
    ["a long token", "09 01", /malformed/, "7.05"],
    ["an option cut short", "10 01 b3", /malformed/, "7.05"],
    ["the head of a frame of 4 GiB", "f0 ffffffff", /over the limit of 16384/, "7.05"],
    ["the head of one a byte too long", "e0 3ef0", /16385 bytes/, "7.05"],
  ])("ends on %s, and reads no further", async (_, bytes, reason, reply) => {
    const { ask, endings, requests } = await connected();
    expect((await ask(hex(bytes)))?.code).toBe(reply);
    await ask({ code: "GET" });
    expect([endings, requests]).toEqual([[expect.stringMatching(reason)], []]);
  });
});

describe("a slow request", () => {
  const RELEASE = hex("00 e4");
  const slow = async () => {
    const finishers = [];
    const handler = () => new Promise((resolve) => finishers.push(() => resolve({ code: "2.04" })));
    const link = await connected(BARE_CSM, handler);
    await link.ask({ code: "PUT" });
    const finish = async () => {
      finishers.shift()();
      await settle();
      return link.take();
    };
    return { ...link, finish };
  };

  it("before a Release is answered, and one after it is not carried out", async () => {
    const { ask, finish, endings, requests, clock } = await slow();
    await ask(RELEASE);
    expect([(await ask({ code: "PUT" })).code, requests.length, endings]).toEqual(["5.03", 1, []]);
    expect(await finish()).toMatchObject([{ code: "2.04" }]);
    expect([endings, clock.pendingTimers]).toEqual([["the peer released the connection"], 0]);
  });

  it("does not hold up a Release for ever, and nothing new of ours leaves meanwhile", async () => {
    const { ask, endpoint, take, clock, endings } = await slow();
    await ask(RELEASE);
    const result = outcome(endpoint.request(get));
    await clock.advance(93_000);
    expect([await result, take(), endings.length, clock.pendingTimers]).toEqual([
      "ABORTED",
      [],
      1,
      0,
    ]);
  });

  it("of ours still gets its response after a Release", async () => {
    const { ask, answer, endpoint, take, endings } = await connected();
    const result = endpoint.request(get);
    const [request] = take();
    await ask(RELEASE);
    await answer(request, { code: "2.05" });
    expect([(await result).code, endings.length]).toEqual(["2.05", 1]);
  });

  it("before an Abort is not answered", async () => {
    const { ask, finish, endings } = await slow();
    await ask(hex("00 e5"));
    expect([endings.length, await finish()]).toEqual([1, []]);
  });

  it("delays the Pong of a later Ping that asks for custody, and no other", async () => {
    const { ask, finish } = await slow();
    expect(await ask(hex("11 e2 42 20"))).toBeUndefined();
    expect((await ask(hex("01 e2 43"))).frame).toEqual(hex("01 e3 43"));
    await ask({ code: "PUT" });
    expect(await finish()).toMatchObject([{ code: "2.04" }, { frame: hex("11 e3 42 20") }]);
    await finish();
    expect((await ask(hex("11 e2 44 20"))).frame).toEqual(hex("11 e3 44 20"));
  });
});

it.each([3, 11])("an Abort names critical option %d of a CSM", async (number) => {
  const { ask } = await connected();
  const { frame } = await ask(Buffer.of(0x20, 0xe1, (number << 4) | 1, 0x61));
  expect(frame.subarray(2, 6)).toEqual(Buffer.of(0xe5, 0x21, number, 0xff));
});

describe("requests", () => {
  it("go at once, are never repeated, and each time out", async () => {
    const { endpoint, take, answer, clock } = await connected();
    const results = [1, 2].map(() => outcome(endpoint.request(get)));
    const [, second] = take();
    expect(second.frame.toString("hex")).toMatch(/^2401.{8}b161$/);
    await answer(second, { code: "2.05" });
    await clock.advance(93_000);
    expect([await Promise.all(results), take()]).toMatchObject([["TIMEOUT", { code: "2.05" }], []]);
  });

  it("go on after a reset, even in the middle of a frame", async () => {
    const { endpoint, ask } = await connected();
    const bytes = frame({ code: "GET", path: "a" });
    await ask(bytes.subarray(0, 2));
    endpoint.reset();
    expect((await ask(bytes.subarray(2))).code).toBe("2.05");
  });

  it("are refused for a critical option, and answered for when a handler hangs", async () => {
    const { ask, clock, take } = await connected(BARE_CSM, () => new Promise(() => {}));
    expect((await ask({ code: "GET", 9999: "x" })).code).toBe("4.02");
    await ask({ code: "GET" });
    await clock.advance(741_000);
    expect(take()).toMatchObject([{ code: "5.03" }]);
  });

  it("are read however the stream is cut", async () => {
    const lengths = fc.array(fc.constantFrom(0, 11, 12, 13, 267, 268, 269, 5000), { maxLength: 5 });
    const cuts = fc.array(fc.integer({ min: 1, max: 700 }), { minLength: 1 });
    const run = async (sizes, steps) => {
      const { endpoint, requests } = await connected();
      const stream = Buffer.concat(
        sizes.map((size) => frame({ code: "POST", payload: pattern(size) })),
      );
      for (let at = 0, i = 0; at < stream.length; i++) {
        endpoint.receive(stream.subarray(at, (at += steps[i % steps.length])));
      }
      expect(requests.map(({ body }) => body.whole.toString("hex"))).toEqual(
        sizes.map((size) => pattern(size).toString("hex")),
      );
    };
    await fc.assert(fc.asyncProperty(lengths, cuts, run), propertyRuns(50));
  });

  it("survive any bytes, and leave no timer", async () => {
    const run = async (chunks) => {
      const { endpoint, clock, errors } = await connected(BERT_CSM);
      for (const chunk of chunks) endpoint.receive(chunk);
      await clock.advance(3_600_000);
      expect([errors, clock.pendingTimers]).toEqual([[], 0]);
    };
    const framed = fc
      .tuple(fc.nat(255), fc.uint8Array({ maxLength: 12 }))
      .map(([code, rest]) => Uint8Array.of(rest.length << 4, code, ...rest));
    await fc.assert(
      fc.asyncProperty(fc.array(fc.oneof(framed, fc.uint8Array())), run),
      propertyRuns(),
    );
  });
});

describe("large bodies", () => {
  const large = () => ({ code: "2.05", payload: pattern(9000) });

  it("go to a peer that says nothing in blocks of 1024", async () => {
    const { ask } = await connected(BARE_CSM, large);
    expect(await ask({ code: "GET" })).toMatchObject({ Block2: block(0, true, 1024) });
  });

  it("go whole to a peer that has room", async () => {
    const { ask } = await connected(hex("40 e1 23100000"), large);
    const reply = await ask({ code: "GET" });
    expect([reply.Block2, reply.payload.length]).toEqual([undefined, 9000]);
  });

  it("are served by BERT, unless the peer asks for less", async () => {
    const { ask } = await connected(BERT_CSM, large);
    const parts = [];
    for (const Block2 of [undefined, bert(4, false), block(8, false, 1024)])
      parts.push(await ask({ code: "GET", Block2 }));
    expect(parts.map(({ Block2 }) => Block2)).toEqual([
      bert(0, true),
      bert(4, true),
      block(8, false, 1024),
    ]);
    expect(Buffer.concat(parts.map(({ payload }) => payload))).toEqual(pattern(9000));
  });

  it("are taken by BERT, in whole blocks only", async () => {
    const { ask } = await connected(BERT_CSM, async ({ body }) => ({
      code: "2.04",
      payload: Buffer.from(`${(await body.collect(9999)).length}`),
    }));
    const put = (Block1, length) => ask({ code: "PUT", Block1, payload: pattern(length) });
    expect(await put(bert(0, true), 3072)).toMatchObject({ code: "2.31", Block1: bert(0, true) });
    expect((await put(bert(3, true), 1500)).code).toBe("4.00");
    expect(await put(bert(3, false), 1500)).toMatchObject({ text: "4572", Block1: bert(3, false) });
  });

  it("are sent and fetched by BERT", async () => {
    const { endpoint, take, answer } = await connected(BERT_CSM);
    void endpoint.request({ method: "PUT", path: [], payload: pattern(5000) });
    const [first] = take();
    const last = await answer(first, { code: "2.31", Block1: first.Block1 });
    expect([first.Block1, last.Block1, last.payload.length]).toEqual([
      bert(0, true),
      bert(4, false),
      904,
    ]);

    const body = collect(endpoint.download({ path: [] }));
    const next = await answer(take()[0], {
      code: "2.05",
      Block2: bert(0, true),
      payload: pattern(2048),
    });
    expect(next.Block2).toBe(bert(2, false));
    await answer(next, {
      code: "2.05",
      Block2: bert(2, false),
      payload: pattern(3548).subarray(2048),
    });
    expect(await body).toEqual(pattern(3548));
  });

  it("leave room for long options", async () => {
    const { endpoint, take } = await connected();
    void endpoint.request({
      method: "POST",
      path: ["rd"],
      query: ["e".repeat(255)],
      payload: pattern(1000),
    });
    expect(take()[0].Block1).toBe(block(0, true, 512));
  });
});

describe("a congested stream", () => {
  it("holds our messages and the peer's, and then lets the urgent go first", async () => {
    const { endpoint, take, ask, requests } = await connected();
    endpoint.congested(true);
    void endpoint.request(get);
    void endpoint.request({ ...get, path: ["rd"], priority: "urgent" });
    expect([await ask({ code: "GET" }), requests]).toEqual([undefined, []]);
    endpoint.congested(false);
    expect(take().map((message) => message["Uri-Path"] ?? message.code)).toEqual([
      ["rd"],
      ["a"],
      "2.05",
    ]);
  });

  it("ends the link if it stays so", async () => {
    const { endpoint, clock, endings } = await connected();
    endpoint.congested(true);
    const result = outcome(endpoint.request(get));
    await clock.advance(93_000);
    expect([await result, endings]).toEqual(["TIMEOUT", [expect.stringMatching(/stopped taking/)]]);
  });
});
