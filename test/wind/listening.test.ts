import { createSocket } from "node:dgram";
import { once } from "node:events";
import { connect, createServer } from "node:net";
import { text } from "node:stream/consumers";
import { describe, expect, it, onTestFinished } from "vitest";
import { throttle } from "../../src/wind/listening/guards.js";
import { RefusalLog } from "../../src/wind/listening/refusals.js";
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

  /** Battery mode 3: no average, and one sample in five minutes. */
  const lowBattery = (time, interval = 300, volts = 2.35) =>
    observation({
      obs: [[time, null, null, null, null, interval, 1011, 4, 88, 0, 0, 0, 0, 0, 0, 0, volts, 1]],
    });

  /** A second Tempest is logged, which shows that all before it has been taken. */
  async function taken({ send, logged }, ...messages) {
    const count = logged.length;
    send(...messages, observation({ serial_number: `ST-${count}` }));
    await eventually(() => expect(logged).toHaveLength(count + 1));
  }

  it.each([
    [300, 2.35],
    [300, null],
    [3, 2.35],
  ])("is not lost while it saves power: every %i s, at %s V", async (interval, volts) => {
    const run = await hub({ ageLimitSeconds: 660 });
    const now = () => run.clock.wallMs() / 1000;
    expect((await run.outcomeOf(rapid(9.5))).reading.knots).toBeCloseTo(18.47, 2);
    for (let minute = 1; minute <= 10; minute++) {
      await run.clock.advance(20_000);
      await taken(run, lowBattery(now(), interval, volts));
      await run.clock.advance(40_000);
      if (minute === 5) await taken(run, rapid(9.5, now()));
    }
    expect(new Set(run.outcomes.map(({ reading }) => reading?.knots.toFixed(2)))).toEqual(
      new Set(["18.47"]),
    );
    await run.clock.advance(400_000);
    expect([run.outcomes.at(-1), run.losses]).toEqual([
      failed("noConnection", /battery is low/),
      [],
    ]);
  });

  it("makes no calm of the zeros from a sensor that it reports as failed", async () => {
    const status = (sensor_status) => observation({ type: "device_status", sensor_status });
    const { outcomeOf, send, outcomes } = await hub();
    expect(await outcomeOf(status(0x40), observation({}, STAMP, 0))).toEqual(
      failed("noConnection", /has failed/),
    );
    send(status(0x8000), observation({}, STAMP, 0));
    await eventually(() => expect(outcomes.at(-1).reading.knots).toBe(0));
  });

  it("logs each kind of datagram that it refuses, once", async () => {
    const run = await hub();
    await run.outcomeOf(observation());
    const huge = observation({ padding: "x".repeat(5000) });
    run.send("junk", "junk", huge, { type: "hub_status" }, { type: "obs_st" }, rapid(999));
    const reasons = [/not a hub's JSON/, /over 4 KiB/, /no serial number/, /no possible wind/];
    await eventually(() =>
      expect(run.logged).toEqual(reasons.map((each) => expect.stringMatching(each))),
    );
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
    async function send(request, isLast = false) {
      const socket = connect(port, "127.0.0.1");
      socket[isLast ? "end" : "write"](request, "latin1");
      return (await text(socket)).split(" ")[1];
    }
    return { ...run, address, port, send, upload: (...given) => eventually(() => send(...given)) };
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

  const get = (target) => `GET ${target} HTTP/1.1\r\nHost: a\r\nConnection: close\r\n\r\n`;
  const QUERY = `ID=A&PASSWORD=${PASSKEY}&${WIND}`;
  const HEAD = "POST /data HTTP/1.1\r\n";

  it.each([
    ["a line break in its query", get(`/data/?MAC=${PASSKEY}\n&stationtype=OBSERVERIP2&${WIND}`)],
    ["no path", get(QUERY)],
    ["a path glued to its key", get(`/data/report${FORM}`)],
    ["an & for the ?", get(`/data/&${FORM}`)],
    ["two ?", get(`/data??${QUERY}`)],
    ["a whole URL", get(`http://a/update.php?${QUERY}`)],
    [
      "raw spaces and Latin-1",
      get(`/?softwaretype=M\xe9t\xe9o 2&dateutc=2026-6-1 12:5:0&${QUERY}`),
    ],
    ["no version", `GET /?${QUERY}\r\n\r\n`],
    ["untidy words and headers", `\r\nget  /?${QUERY} HTTP/1.0 \nHost a\nAccept : */*\n\n`],
    ["too small a length", `${HEAD}Content-Length: 20\r\n\r\n${FORM}`],
    [
      "chunks",
      `${HEAD}Transfer-Encoding: chunked\r\n\r\n5\r\nPASSK\r\n${(FORM.length - 5).toString(16)}\r\n${FORM.slice(5)}\r\n0\r\n\r\n`,
    ],
    ["no blank line, and then a pause", `GET /?${QUERY} HTTP/1.0\r\n`],
    ["no length, and then its end", `${HEAD}\r\n${FORM}`, true],
    ["no blank line before its body", `${HEAD}Host: a\r\n${FORM}`, true],
    ["too large a length", `${HEAD}Content-Length: 999\r\n\r\n${FORM}&model=GW`, true],
  ])("is read with %s", async (_, request, isLast?) => {
    const { upload, next, logged } = await listener({ passkey: PASSKEY });
    expect(await upload(request, isLast)).toBe("200");
    expect([(await next()).reading, logged]).toEqual([READING, []]);
  });

  it("is read when it waits to be asked for its body", async () => {
    const { upload, port, next } = await listener();
    await upload(get("/"));
    const socket = connect(port, "127.0.0.1");
    socket.write(`${HEAD}Expect: 100-continue\r\nContent-Length: ${FORM.length}\r\n\r\n`);
    expect(String(await once(socket, "data"))).toMatch(/^HTTP\/1.1 100/);
    socket.end(FORM);
    expect((await next()).reading).toEqual(READING);
  });

  it.each([
    ["winddir=250&windspeed=9.3&windgust=12.3&softwaretype=HP1001%20V2.2.2", 5, 6.6],
    [
      "windspeedmph=6.9&windspdmph_avg10m=20.71&windgustmph=27.62&winddir=190&winddir_avg10m=250",
      18,
      24,
    ],
    [
      "windspeedmph=6.9&windspdmph_avg2m=20.71&windgustmph=9&windgustmph_10m=27.62&winddir=1&winddir_avg2m=250",
      18,
      24,
    ],
    [
      "windspeedmph=20.71&windspdmph_avg10m=-9999&windgustmph=27.62&winddir=250&winddir_avg10m=-9999",
      18,
      24,
    ],
    ["t1wdir=250&t1ws=3&t1ws10mav=9.26&t1wgust=12.35&t1cn=1", 18, 24],
  ])("gives the longest average in %s", async (fields, knots, gust) => {
    const { upload, next } = await listener();
    await upload(get(`/?ID=PIER&${fields}`));
    const expected = { knots: about(knots), gustKnots: about(gust), directionDegrees: 250 };
    expect((await next()).reading).toMatchObject(expected);
  });

  it.each([
    [/uses TLS/, "\x16\x03\x01\x02\x00"],
    [/no HTTP GET or POST/, `HELLO ${PASSKEY}\r\n`],
    [/over 8 KiB/, get(`/?${FORM}&${"x".repeat(9000)}`)],
    [/ends before its form/, `${HEAD}Content-Length: 99\r\n\r\n`],
    [/cut short/, `${HEAD}Content-Length: 99\r\n\r\nPASSKEY=${PASSKEY}&windspeedmph=2`],
    [/no wind under a name that is known/, post(`PASSKEY=${PASSKEY}&wind_speed=5`)],
    [/no wind under a name that is known/, post(`{"key":"${PASSKEY}"}`)],
    [/wind.passkey names another/, post("PASSKEY=00001&windspeedmph=1")],
    [/no possible wind speed/, post(`PASSKEY=${PASSKEY}&windspeedmph=999`)],
  ])("is refused, in the log once and without its key, since %s", async (reason, request) => {
    const { upload, logged, next, losses } = await listener({ passkey: PASSKEY });
    await upload(request, true);
    await upload(request, true);
    expect(logged).toEqual([expect.stringMatching(reason)]);
    const outcome = await next(90_000);
    expect([outcome.reason, losses]).toEqual([expect.stringMatching(reason), []]);
    expect(logged[0] + outcome.reason).not.toContain("0000");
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

  it.each([
    "ID=A&windspeedmph=-9999",
    "PASSKEY=A&tempinf=70",
    "ID=A&windspeed=--",
    "ID=A&windspeedmph=&windspdmph_avg10m=9",
    "wsid=A&t1ws=0&t1cn=0",
  ])("has no sensor with %s", async (form) => {
    const { upload, next, losses } = await listener();
    await upload(post(form));
    expect(await next()).toEqual(failed("noConnection", /no wind from its sensor/));
    expect(losses).toHaveLength(1);
  });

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

it("logs 16 refusals an hour, and each again after a day", async () => {
  const [clock, logged] = [new VirtualClock(), []];
  const refusals = new RefusalLog({ clock, log: (_, message) => logged.push(message) });
  for (let count = 0; count < 1000; count++) refusals.add(`reason ${count}`);
  expect(logged.splice(0).slice(15)).toEqual(["reason 15", expect.stringMatching(/refuses more/)]);
  for (const hours of [1, 24]) {
    await clock.advance(hours * 3_600_000);
    for (const reason of ["reason 0", "reason 999"]) refusals.add(reason);
  }
  expect(logged).toEqual(["reason 999", "reason 0", "reason 999"]);
});

it("handles 50 messages a second from a sender, and then its last", async () => {
  const clock = new VirtualClock();
  const dropped = [];
  const inTurn = throttle(clock, new AbortController().signal, (reason) => dropped.push(reason));
  const handled = [];
  for (let count = 1; count <= 1000; count++) inTurn("loud", () => handled.push(count));
  inTurn("quiet", () => handled.push("quiet"));
  await clock.advance(1000);
  expect([handled.slice(49), clock.pendingTimers]).toEqual([[50, "quiet", 1000], 0]);
  expect(dropped).toEqual([expect.stringMatching(/"loud" are ignored/)]);
});
