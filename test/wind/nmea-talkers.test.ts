import { describe, expect, it } from "vitest";
import { nmeaSource } from "../../src/wind/nmea/source.js";
import { VirtualClock } from "../support/virtual-clock.js";
import { about, failed, sentence } from "./rig.js";

/** A source with the default timing. `loop` says the lines so many times, each `gapMs`. */
function rig(settings = {}, ageLimitSeconds = 60) {
  const clock = new VirtualClock();
  const [outcomes, logged, losses] = [[], [], []];
  let send;
  const listen = (onText) => new Promise(() => (send = onText));
  const log = (_, message) => logged.push(message);
  const source = nmeaSource({ address: "the mast", ...settings }, { clock, log }, listen);
  source.start({ pollIntervalSeconds: 5, ageLimitSeconds }, (outcome, isLost) => {
    outcomes.push(outcome);
    if (isLost) losses.push(clock.monotonicMs());
  });
  async function loop(lines, times = 12, gapMs = 1000) {
    for (let count = 0; count < times; count++) {
      for (const line of lines) send(line.startsWith("$") ? `${line}\r\n` : sentence(line));
      await clock.advance(gapMs);
    }
    return outcomes.at(-1)?.reading;
  }
  return { clock, outcomes, logged, losses, loop, send: (...given) => send(...given) };
}

const wind = (knots, degrees) => ({ knots: about(knots), directionDegrees: about(degrees) });

describe("two sensors", () => {
  const lines = ["$03MWV,250.0,R,24.00,N*52", "$17MWV,70.0,R,0.40,N*55"];

  it("are never mixed, and the second never takes the place of the first", async () => {
    const { loop, logged, outcomes } = rig();
    expect(await loop(lines)).toMatchObject(wind(24, 250));
    await loop(lines.slice(1), 90);
    expect(outcomes.at(-1)).toEqual(failed("noConnection", /no wind sentence/));
    expect(outcomes.filter(({ reading }) => reading?.knots < 24)).toEqual([]);
    expect(logged).toEqual([expect.stringMatching(/talker 17 is ignored.*wind.talker/)]);
  });

  it("are chosen between by a key", async () => {
    expect(await rig({ talker: "17" }).loop(lines)).toMatchObject(wind(0.4, 70));
  });

  it("are told apart by their address when they broadcast under one name", async () => {
    const { send, clock, outcomes, logged } = rig();
    send(sentence("WIMWV,250,R,24,N,A"), "127.0.0.2");
    send(sentence("WIMWV,70,R,1,N,A"), "127.0.0.3");
    await clock.advance(10_000);
    expect(outcomes.map(({ reading }) => reading.knots)).toEqual([24]);
    expect(logged).toEqual([expect.stringContaining("127.0.0.3 is ignored")]);
  });
});

describe("the direction", () => {
  const heading = "$SDHDG,90.0,,,0.0,E*0C";
  const compass = "$WIMWD,30.0,T,30.0,M,18.0,N,9.3,M*69";
  const angles = ["$WIMWV,300.0,R,18.0,N,A*19", "$WIMWV,300.0,T,18.0,N,A*1F"];

  it.each([
    ["MWD", [heading, compass, ...angles]],
    ["MWD, though it comes last", [...angles, compass]],
    ["a display's MWD", [...angles, "IIMWD,30.0,T,,M,17.0,N,,M"]],
    ["the heading, without MWD", ["HCHDG,95,1,E,6,W", ...angles]],
  ])("is from %s, and not the angle from the bow", async (_, lines) => {
    expect(await rig().loop(lines)).toMatchObject(wind(18, 30));
  });

  it("turns by headingDegrees only where it is an angle from the vane's zero", async () => {
    expect(await rig({ headingDegrees: 10 }).loop([heading, ...angles])).toMatchObject(
      wind(18, 310),
    );
    expect(await rig({ headingDegrees: 10 }).loop([compass])).toMatchObject(wind(18, 30));
  });

  it("returns to the angle when MWD stops", async () => {
    const { loop } = rig();
    await loop([compass, ...angles]);
    expect(await loop(angles, 40)).toMatchObject(wind(18, 300));
  });
});

describe("sentences", () => {
  it.each([
    ["$MLVWR,60.0,L,17.50,N,9.00,M,32.41,K*5E", 17.5, 300],
    ["IIVWT,45,R,,N,,M,37.04,K", 20, 45],
    ["$WIMWD,225.0,T,223.0,M,19.0,N,9.8,M*65", 19, 225],
    ["WIMWD,,T,223.0,M,,N,9.26,M", 18, 223],
    ["WIMDA,30.1,I,1.02,B,19.5,C,,,70,,,,200.0,T,198.0,M,16.0,N,8.2,M", 16, 200],
    ["$WIMWV,190.5,R,37.0,K", 20, 190.5],
    ["WIMWV,190.5,R,20.0,N,", 20, 190.5],
  ])("%s is %d kn from %d", async (line, knots, degrees) => {
    expect(await rig().loop([line])).toMatchObject(wind(knots, degrees));
  });

  it("of a barometer, or cut short, do not disturb the wind", async () => {
    const { loop, outcomes, logged } = rig();
    const barometer = "YXMDA,30.1,I,1.02,B,19.5,C,,,,,,,,T,,M,,N,,M";
    await loop([barometer, "WIMWV,90,R,20,N,A", "$WIMWV,90,R,2,N", "$WIMWD,225.0,T,223.0,M,1"]);
    expect(new Set(outcomes.map(({ reading }) => reading?.knots))).toEqual(new Set([20]));
    expect(logged).toEqual([]);
  });

  it("that come every 15 s are no failure, nor is the wait for the first", async () => {
    const { clock, loop, outcomes } = rig();
    await clock.advance(14_000);
    await loop(["$WIMWV,270,R,20.0,N,A*0A"], 6, 15_000);
    expect(outcomes.map(({ reading }) => reading?.knots)).toEqual(Array(6).fill(20));
  });

  it("from a station that sleeps for two minutes are no failure once its pace shows", async () => {
    const { loop, outcomes } = rig({}, 300);
    await loop(["WIMWV,270,R,20,N,A"], 1, 120_000);
    outcomes.length = 0;
    await loop(["WIMWV,270,R,20,N,A"], 5, 120_000);
    expect(outcomes.map(({ reading }) => reading?.knots)).toEqual(Array(5).fill(20));
    await loop(["WIMWV,270,R,20,N,A"], 40);
    await loop([], 35);
    expect(outcomes.at(-1)).toEqual(failed("noConnection", /no wind sentence/));
  });

  it("of a calm do not turn the direction to north", async () => {
    expect(await rig().loop(["WIMWV,270,R,2,N,A", "WIMWV,0,R,0,N,A"])).toMatchObject(wind(1, 270));
  });

  it("that are damaged among good ones are logged once", async () => {
    const { loop, logged } = rig();
    await loop(["WIMWV,90,R,20,N,A", "$WIMWV,90,R,2,N,A*00", "$HCHDT,1,T*00"], 100);
    expect(logged).toEqual([
      expect.stringMatching(/MWV sentence has a wrong or missing checksum/),
      expect.stringMatching(/HDT sentence has a wrong or missing checksum/),
    ]);
  });

  it("at the wrong baud rate are named as the reason, but one joined halfway is not", async () => {
    const [wrong, joined] = [rig(), rig()];
    wrong.send("\xf8\x80x\xfe\r\n");
    joined.send("0.0,N,A*0A\r\n");
    for (const { clock } of [wrong, joined]) await clock.advance(30_000);
    expect(wrong.outcomes).toEqual([failed("noConnection", /not NMEA 0183: check the baud rate/)]);
    expect([wrong.logged.length, joined.logged.length]).toEqual([1, 0]);
  });

  it("marked invalid end the wind 30 s after the last good one", async () => {
    const { loop, outcomes, losses } = rig();
    await loop(["$IIMWV,270,R,20.0,N,A*14"], 3);
    await loop(["$IIMWV,,R,,N,V*2A"], 28);
    expect(outcomes.map(({ reading }) => reading?.knots)).toEqual([20, 20]);
    await loop(["$IIMWV,,R,,N,V*2A"], 2);
    expect([outcomes.at(-1), losses]).toEqual([failed("error", /invalid/), [32_000]]);
  });
});
