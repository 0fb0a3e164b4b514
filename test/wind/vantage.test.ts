import { spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { Duplex } from "node:stream";
import { expect, it, onTestFinished } from "vitest";
import { haveTools } from "../support/tools.js";
import { vantageConsole } from "../support/vantage-console.js";
import { about, eventually, failed, serveRaw, started } from "./rig.js";

/** The console sleeps through the first line feed, so the source must wait and send another. */
async function outcomeAt(address, station) {
  const run = await started({ source: "vantage", address });
  await eventually(() => expect(station.commands).toEqual([""]));
  return { ...run, outcome: await run.next(1200) };
}

async function overTcp(wind?, options?) {
  const station = vantageConsole(wind, options);
  return { station, ...(await outcomeAt(`tcp://${await serveRaw(station.serve)}`, station)) };
}

const READING = { knots: about(18), gustKnots: about(22.6), directionDegrees: 280 };

it("wakes the console, and reads tenths of the average but whole mph of the gust", async () => {
  const { outcome, station } = await overTcp();
  expect(outcome.reading).toEqual(READING);
  expect(station.commands).toEqual(["", "", "LPS 2 1"]);
});

it("asks old firmware for LOOP, which has no gust", async () => {
  const { outcome } = await overTcp({ direction: 360 }, { knowsLps: false });
  expect(outcome.reading).toEqual({ knots: about(18.2), directionDegrees: 0 });
});

it("takes 255 and 0 for no gust and no direction", async () => {
  expect((await overTcp({ gust: 255, direction: 0 })).outcome.reading).toEqual({
    knots: about(18),
  });
});

it.each([
  [{ speed: 255, average: undefined }, true, failed("noConnection", /lost its anemometer/)],
  [{ speed: 255, average: undefined }, false, failed("noConnection", /lost its anemometer/)],
  [{ speed: 255, average: 0 }, true, failed("noConnection", /does not hear/)],
])("makes neither a storm nor a calm of %j", async (wind, knowsLps, expected) => {
  expect((await overTcp(wind, { knowsLps })).outcome).toEqual(expected);
});

const DASHED = { speed: 0, average: 0, gust: 0, direction: 0, temperature: 0x7fff };

it.each([
  [DASHED, true, /lost its anemometer/],
  [DASHED, false, /lost its anemometer/],
  [{ ...DASHED, average: 12 }, true, /does not hear/],
])("makes no calm of dashes that are sent as 0: %j", async (wind, knowsLps, reason) => {
  expect((await overTcp(wind, { knowsLps })).outcome).toEqual(failed("noConnection", reason));
});

it.each([{ direction: 250 }, { temperature: 581 }])("shows a calm beside %j", async (sign) => {
  expect((await overTcp({ ...DASHED, ...sign })).outcome.reading.knots).toBe(0);
});

it.each([true, false])("shows the speed until there is an average, LPS: %s", async (knowsLps) => {
  const { outcome } = await overTcp(
    { speed: 17, average: undefined, direction: 250 },
    { knowsLps },
  );
  expect(outcome.reading).toMatchObject({ knots: about(14.8), directionDegrees: 250 });
});

it("refuses a damaged packet", async () => {
  const station = vantageConsole({ isDamaged: true });
  const address = `tcp://${await serveRaw(station.serve)}`;
  const { creep } = await started({ source: "vantage", address });
  // A busy machine may let another wait run out first.
  await eventually(async () => expect(await creep(100)).toEqual(failed("error", /CRC/)));
});

it.each([
  ["stays silent", (socket) => socket.resume(), failed("noConnection", /does not wake/)],
  ["floods", (socket) => socket.write("x".repeat(5000)), failed("error", /talks on and on/)],
  ["hangs up", (socket) => socket.resume().end(), failed("noConnection", /closed the connection/)],
])("gives up on a peer that %s", async (_, onSocket, expected) => {
  const { creep } = await started({
    source: "vantage",
    address: `tcp://${await serveRaw(onSocket)}`,
  });
  await eventually(async () => expect(await creep(200)).toEqual(expected));
});

// Names its pseudo-terminal on stderr, and joins the other end to stdin and stdout.
const PSEUDO_TERMINAL = `
import os, select, sys
master, slave = os.openpty()
print(os.ttyname(slave), file=sys.stderr, flush=True)
while True:
    for ready in select.select([0, master], [], [])[0]:
        os.write(1 if ready else master, os.read(ready, 999) or sys.exit())`;

it.runIf(process.platform === "linux" && haveTools("python3", "stty"))(
  "reads a console on a serial line",
  async () => {
    const python = spawn("python3", ["-c", PSEUDO_TERMINAL]);
    onTestFinished(() => void python.kill());
    const [address] = await once(createInterface(python.stderr), "line");
    const station = vantageConsole();
    station.serve(
      Duplex.from({ readable: python.stdout, writable: python.stdin }).on("error", () => {}),
    );
    expect((await outcomeAt(address, station)).outcome.reading).toEqual(READING);
  },
);
