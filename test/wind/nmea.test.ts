import { spawn } from "node:child_process";
import { createSocket } from "node:dgram";
import { once } from "node:events";
import fs from "node:fs";
import { createServer } from "node:net";
import { createInterface } from "node:readline";
import { describe, expect, it, onTestFinished } from "vitest";
import { nmeaSource } from "../../src/wind/nmea/source.js";
import { haveTools } from "../support/tools.js";
import { VirtualClock } from "../support/virtual-clock.js";
import { eventually, sentence, started, TUNING } from "./rig.js";

const mwv = (fields) => sentence(`IIMWV,${fields}`);

describe("NMEA on virtual time", () => {
  function rig(tuning = {}, settings = {}) {
    const clock = new VirtualClock();
    const links = [];
    const outcomes = [];
    const listen = (onText, signal) => new Promise(() => links.push({ onText, signal }));
    const source = nmeaSource({ address: "the mast", ...settings }, { clock }, listen);
    source.start({ ...TUNING, ...tuning }, (outcome) => outcomes.push(outcome));
    return { clock, source, links, outcomes, send: (text) => links.at(-1).onText(text) };
  }

  it("reports the first sentence at once, then one average each interval", async () => {
    const { clock, outcomes, send } = rig({ pollIntervalSeconds: 20 }, { headingDegrees: 90 });
    send("$GPGLL,other*00\r\n$IIMWV,214.8,R,1");
    send("2.5,N,A*04\r\n");
    await clock.advance(15_000);
    send(mwv("350,R,10,N,A") + mwv("10,R,20,N,A") + "$IIMWV,0,R,99,N,A*00\r\n");
    await clock.advance(5000);
    expect(outcomes.map(({ reading }) => reading)).toEqual([
      { knots: 12.5, gustKnots: 12.5, directionDegrees: 304.8, ageMs: 0 },
      { knots: 15, gustKnots: 20, directionDegrees: 90, ageMs: 5000 },
    ]);
  });

  it.each([
    ["K", 5.4],
    ["M", 19.44],
    ["S", 8.69],
  ])("converts 10 %s, and needs no angle", (unit, knots) => {
    const { outcomes, send } = rig();
    send("x".repeat(100_000) + mwv(`,R,10,${unit},A`));
    expect(outcomes[0].reading.knots).toBeCloseTo(knots);
    expect(outcomes[0].reading).not.toHaveProperty("directionDegrees");
  });

  it("prefers true wind, and reports on refresh", async () => {
    const { clock, source, outcomes, send } = rig();
    send(mwv("0,R,1,N,A") + mwv("0,R,30,N,A") + mwv("0,T,10,N,A"));
    source.refresh();
    await clock.advance();
    expect(outcomes[1].reading).toMatchObject({ knots: 10, gustKnots: 10 });
  });

  it.each([
    [mwv(",R,,N,V"), /invalid/],
    [mwv("0,R,,N,A"), /missing/],
    [mwv("0,R,999,N,A"), /no possible/],
    [mwv("0,R,5,X,A"), /unit/],
    ["$IIMWV,0,R,5,N,A*0\r\n", /checksum/],
  ])("makes an error of %j", async (sentence, reason) => {
    const { clock, outcomes, send } = rig();
    send(sentence);
    await clock.advance(10_000);
    expect(outcomes).toEqual([{ kind: "error", reason: expect.stringMatching(reason) }]);
  });

  it("takes silence for no connection, reconnects, and reports the return at once", async () => {
    const { clock, source, links, outcomes, send } = rig();
    send(mwv("0,R,5,N,A") + mwv("0,R,6,N,A"));
    await clock.advance(60_000);
    expect(links.map(({ signal }) => signal.aborted)).toEqual([true, false]);
    send(mwv("0,R,7,N,A"));
    expect(outcomes.map(({ kind }) => kind)).toEqual(["reading", "noConnection", "reading"]);
    source.stop();
    expect([clock.pendingTimers, links[1].signal.aborted]).toEqual([0, true]);
  });

  it("does not take the gap between slow sentences for silence", async () => {
    const { clock, outcomes, send } = rig({ pollIntervalSeconds: 1 });
    for (let count = 0; count < 20; count++) {
      send(mwv("0,R,5,N,A"));
      await clock.advance(3000);
    }
    expect(outcomes.map(({ kind }) => kind)).toEqual(Array(20).fill("reading"));
  });
});

describe("NMEA links", () => {
  it("reads TCP, and reconnects when the server hangs up", async () => {
    let connections = 0;
    const server = createServer((socket) => {
      socket.on("error", () => {});
      if (++connections === 1) socket.end();
      else socket.write(mwv("45,R,18,N,A"));
    });
    await once(server.listen(0, "127.0.0.1"), "listening");
    onTestFinished(() => void server.close());
    const address = `tcp://127.0.0.1:${server.address().port}`;
    const { next, clock, outcomes } = await started({ source: "nmea", address });
    await eventually(async () => {
      await clock.advance();
      expect(outcomes).toHaveLength(1);
    });
    expect((await next()).reason).toBe(`${address} has closed the connection`);
    expect((await next(1000)).reading).toMatchObject({ knots: 18, directionDegrees: 45 });
  });

  it("listens on UDP, where a sentence needs no line end", async () => {
    const bound = async () => {
      const socket = createSocket("udp4");
      await once(socket.bind(0, "127.0.0.1"), "listening");
      return socket;
    };
    const [talker, probe] = [await bound(), await bound()];
    onTestFinished(() => void talker.close());
    const { port } = probe.address();
    await once(probe.close(), "close");
    const { outcomes } = await started({ source: "nmea", address: `udp://127.0.0.1:${port}` });
    await eventually(() => {
      talker.send(mwv("45,R,11,N,A").trim(), port, "127.0.0.1");
      expect(outcomes[0].reading.knots).toBe(11);
    });
  });

  it.each([
    ["tcp://127.0.0.1", "error", /tcp:\/\/host:port/],
    [`${import.meta.dirname}/no-such-device`, "noConnection", /plugged in/],
    [import.meta.filename, "error", /not a serial device/],
  ])("explains the address %s", async (address, kind, reason) => {
    const { clock, outcomes } = await started({ source: "nmea", address });
    await eventually(async () => {
      await clock.advance();
      expect(outcomes).toEqual([{ kind, reason: expect.stringMatching(reason) }]);
    });
  });

  // Prints its pseudo-terminal's name, then passes on each line and prints the baud rate.
  const PSEUDO_TERMINAL = `
import os, sys, termios
master, slave = os.openpty()
print(os.ttyname(slave), flush=True)
for line in sys.stdin.buffer:
    os.write(master, line)
    print(termios.tcgetattr(slave)[4] == termios.B4800, flush=True)`;

  it.runIf(process.platform === "linux" && haveTools("python3", "stty"))(
    "reads a serial device at 4800 baud, and lets go of it when it is unplugged",
    async () => {
      const python = spawn("python3", ["-c", PSEUDO_TERMINAL]);
      onTestFinished(() => void python.kill());
      const lines = createInterface(python.stdout);
      const [address] = await once(lines, "line");
      const holders = () =>
        fs.readdirSync("/proc/self/fd").filter((descriptor) => {
          try {
            return fs.readlinkSync(`/proc/self/fd/${descriptor}`).split(" ")[0] === address;
          } catch {
            return false;
          }
        });
      const { next } = await started({ source: "nmea", address });
      python.stdin.write(mwv("45,R,9,N,A"));
      await once(lines, "line");
      expect((await next()).reading.knots).toBe(9);
      python.stdin.write("\n");
      expect(await once(lines, "line")).toEqual(["True"]);
      expect(holders()).toHaveLength(1);
      python.stdin.end();
      await eventually(() => expect(holders()).toEqual([]));
    },
  );
});
