import { createSocket } from "node:dgram";
import { once } from "node:events";
import { connect, createServer } from "node:net";
import { text } from "node:stream/consumers";
import { describe, expect, it, onTestFinished } from "vitest";
import { throttle } from "../../src/wind/listening/guards.js";
import { VirtualClock } from "../support/virtual-clock.js";
import { about, eventually, failed, started } from "./rig.js";

const STAMP = 1780315500;
const timing = (tuning = {}, wallMs = STAMP * 1000) => ({
  clock: new VirtualClock(wallMs),
  tuning: { stationCode: "", pollIntervalSeconds: 5, ...tuning },
});

describe("a Tempest", () => {
  const observation = (change = {}, time = STAMP, speed = 9.26) => ({
    serial_number: "ST-00009999",
    type: "obs_st",
    obs: [[time, 7.1, speed, 11.8, 200, 3, 1012, 20, 60, 50000, 4, 400, 0, 0, 0, 0, 2.6, 1]],
    ...change,
  });
  const rapid = (speed, time = STAMP) => observation({ type: "rapid_wind", ob: [time, speed, 90] });
  const READING = { knots: about(18), gustKnots: about(22.9), directionDegrees: 200, ageMs: 0 };

  async function hub(...given) {
    const [sender, probe] = [createSocket("udp4"), createSocket("udp4")];
    for (const socket of [sender, probe]) await once(socket.bind(0, "127.0.0.1"), "listening");
    onTestFinished(() => void sender.close());
    const { port } = probe.address();
    await once(probe.close(), "close");
    const address = `udp://127.0.0.1:${port}`;
    const run = await started({ source: "tempest", address }, timing(...given));
    const send = (...messages) => {
      for (const message of messages) sender.send(JSON.stringify(message), port, "127.0.0.1");
    };
    /** Repeats the messages, since the first may come before the source listens. */
    const outcomeOf = async (...messages) => {
      await eventually(async () => {
        send(...messages);
        await run.clock.advance();
        expect(run.outcomes).not.toEqual([]);
      });
      return run.outcomes.shift();
    };
    return { ...run, send, outcomeOf };
  }

  it("is read from its observations, among all else that a hub sends", async () => {
    const { outcomeOf } = await hub();
    const noise = ["junk", null, { type: "hub_status", serial_number: "HB-1" }];
    const huge = observation({ padding: "x".repeat(5000) }, STAMP, 1);
    expect((await outcomeOf(...noise, huge, observation())).reading).toEqual(READING);
  });

  it("shows single samples only until an observation comes, and may be silent for minutes", async () => {
    const { outcomeOf, send, next, clock, outcomes, logged } = await hub();
    expect((await outcomeOf(rapid(5))).reading.knots).toEqual(about(9.7));
    send(observation());
    expect((await next()).reading).toEqual(READING);
    send(rapid(1), observation({ serial_number: "ST-00000001" }, STAMP, 2));
    await eventually(() =>
      expect(logged).toEqual([expect.stringMatching(/"ST-00000001" is ignored/)]),
    );
    await clock.advance(599_000);
    expect(outcomes).toEqual([]);
    expect(await next(1000)).toEqual(failed("noConnection", /no wind comes/));
  });

  it("is not lost when it only skips single samples", async () => {
    const { outcomeOf, send, clock, outcomes, logged } = await hub();
    await outcomeOf(observation());
    send(rapid(null), observation({ serial_number: "ST-00000001" }));
    await eventually(() => expect(logged).toHaveLength(1));
    await clock.advance(60_000);
    expect(outcomes.filter(({ kind }) => kind !== "reading")).toEqual([]);
  });

  it("does not speak for one that is named later", async () => {
    const { outcomeOf, source, clock, outcomes } = await hub();
    await outcomeOf(observation());
    source.retune({ pollIntervalSeconds: 5, ageLimitSeconds: 600, stationCode: "ST-00000001" });
    await clock.advance(90_000);
    expect(outcomes).toEqual([failed("noConnection", /no wind comes/)]);
  });

  it("is chosen by its serial number", async () => {
    const { outcomeOf } = await hub({ stationCode: "st-00009999" });
    const other = observation({ serial_number: "ST-00000001" }, STAMP, 2);
    expect((await outcomeOf(other, observation())).reading).toEqual(READING);
  });

  it.each([
    [observation({}, STAMP, null), /no wind from its sensor/],
    [observation({}, STAMP - 3600), /past the 600 s limit/],
  ])("gives no wind for message %#", async (message, reason) => {
    expect(await (await hub()).outcomeOf(message)).toEqual(failed("noConnection", reason));
  });

  it("is heard though its clock is months out", async () => {
    const { outcomeOf } = await hub({}, Date.UTC(2026, 11));
    expect((await outcomeOf(observation())).reading).toEqual(READING);
  });
});

describe("a station that uploads", () => {
  const WIND = "winddir=280&windspeedmph=20.71&windgustmph=26.40";
  const PASSKEY = "0".repeat(32);
  const FORM = `PASSKEY=${PASSKEY}&stationtype=GW2000A&dateutc=2026-06-01+12:05:00&${WIND}`;
  const READING = { knots: about(18), gustKnots: about(22.9), directionDegrees: 280, ageMs: 0 };
  const post = (form) =>
    `POST /data/report/ HTTP/1.1\r\nContent-Length: ${form.length}\r\n\r\n${form}`;

  async function listener(settings = {}) {
    const probe = createServer();
    await once(probe.listen(0, "127.0.0.1"), "listening");
    const { port } = probe.address();
    await once(probe.close(), "close");
    const address = `tcp://127.0.0.1:${port}`;
    const run = await started({ source: "ecowitt", address, ...settings }, timing());
    async function send(request) {
      const socket = connect(port, "127.0.0.1");
      socket.write(request);
      return (await text(socket)).split(" ")[1];
    }
    return { ...run, address, send, upload: (request) => eventually(() => send(request)) };
  }

  it.each([
    ["Ecowitt's form", post(`${FORM}\n`)],
    [
      "Wunderground's",
      `GET /weatherstation/updateweatherstation.php?ID=A&PASSWORD=b&dateutc=now&${WIND} HTTP/1.0\r\n\r\n`,
    ],
    [
      "that, glued to the path",
      `GET /data/ID=A&dateutc=2026-06-01%2012:05:00&${WIND} HTTP/1.1\nHost: a\n\n`,
    ],
  ])("is read in %s", async (_, request) => {
    const { upload, next } = await listener();
    expect(await upload(request)).toBe("200");
    expect((await next()).reading).toEqual(READING);
  });

  it("is the only one heard, and its key stays out of the log", async () => {
    const { upload, clock, outcomes, logged } = await listener();
    await upload(post(FORM));
    await upload(post("PASSKEY=ABCDEF&windspeedmph=1"));
    await upload(post("windspeedmph=1"));
    await upload("GET /favicon.ico HTTP/1.0\r\n\r\n");
    await clock.advance(60_000);
    expect(outcomes).toHaveLength(1);
    expect(logged).toEqual([
      expect.stringMatching(/^warn: the wind from a station at 127.0.0.1 is ignored/),
    ]);
  });

  it("is chosen by its key", async () => {
    const { upload, next } = await listener({ passkey: PASSKEY });
    await upload(post("PASSKEY=ABCDEF&windspeedmph=1"));
    await upload(post(FORM));
    expect((await next()).reading).toEqual(READING);
  });

  it.each(["ID=A&windspeedmph=-9999", "PASSKEY=A&tempinf=70"])(
    "has no sensor with %s",
    async (form) => {
      const { upload, next, losses } = await listener();
      await upload(post(form));
      expect(await next()).toEqual(failed("noConnection", /no wind from its sensor/));
      expect(losses).toHaveLength(1);
    },
  );

  it("may not send much, and lets go of its port", async () => {
    const { upload, send, outcomes, source, address } = await listener();
    expect(await upload("POST / HTTP/1.1\r\nContent-Length: 9000\r\n\r\n")).toBe("413");
    const chunked = `POST / HTTP/1.1\r\nTransfer-Encoding: chunked\r\n\r\n2400\r\n${FORM.padEnd(0x2400)}`;
    expect([await upload(chunked), outcomes]).toEqual(["413", []]);
    const second = await started({ source: "ecowitt", address });
    expect(await second.creep()).toEqual(failed("noConnection", /another program listens/));
    source.stop();
    await expect(send(post(FORM))).rejects.toThrow(/ECONNREFUSED/);
  });
});

it("handles 50 messages a second from a sender, and then its last", async () => {
  const clock = new VirtualClock();
  const inTurn = throttle(clock, new AbortController().signal);
  const handled = [];
  for (let count = 1; count <= 1000; count++) inTurn("loud", () => handled.push(count));
  inTurn("quiet", () => handled.push("quiet"));
  await clock.advance(1000);
  expect([handled.slice(49), clock.pendingTimers]).toEqual([[50, "quiet", 1000], 0]);
});
