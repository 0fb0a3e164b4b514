// Trixie's package on an emulated Pi 3, through the kernel's own SPI driver. PI=armhf picks 32 bits.
import fs from "node:fs";
import { tmpdir } from "node:os";
import path from "node:path";
import { afterAll, afterEach, beforeAll, describe, expect, test } from "vitest";
import { decodeWithSigrok, dividerFor, transferOf } from "../strip/waveform.js";
import { type LeshanServer, startLeshanServer } from "../support/leshan.js";
import type { Guest } from "./guest.js";
import { buildPackage } from "./packages.js";
import { COLOUR, DIMMER, eventually, KEY, operatorOf, SERVER_FLAGS } from "./operator.js";
import { emulatedPi } from "./pi.js";
import type { SpiBus } from "./spi-bus.js";

const PIXELS = 16;

/** What the package's scripts and udev rules do on a whole system. */
const CONFIGURE = `date -s @$NOW
  printf 'root:x:0:0::/root:/bin/sh\\nwindstrip:x:900:900::/:/bin/sh\\n' >/etc/passwd
  printf 'root:x:0:\\nwindstrip:x:900:\\nspi:x:901:windstrip\\n' >/etc/group
  chgrp spi /dev/spidev0.0; chmod 660 /dev/spidev0.0
  install -d -o windstrip -m 700 /var/lib/windstrip
  install -D -m 644 fleet.pub /etc/windstrip/fleet.pub`;

/** Like the service, this starts the agent again when it ends for another firmware version. */
const START = `export STATE_DIRECTORY=/var/lib/windstrip
  while :; do
    su windstrip -c 'echo $$ >/tmp/pid; exec windstrip run --config /etc/windstrip/config.json' ||
      [ $? != 75 ] || continue
    break
  done >/tmp/log 2>&1 &`;

describe.each(process.env.PI?.split(",") ?? ["arm64"])("a Pi 3 with %s", (architecture) => {
  const folder = fs.mkdtempSync(path.join(tmpdir(), "pi-"));
  const operator = operatorOf(() => leshan, folder);
  const { read, write, registersAfter, push, reports } = operator;
  let leshan: LeshanServer;
  let pi: Guest;
  let bus: SpiBus;
  let coreHz: number;

  const busShows = (colour: string) =>
    eventually(async () => {
      const { bytes, divider } = bus.transfers.at(-1);
      expect(await decodeWithSigrok(bytes, coreHz / divider)).toEqual(Array(PIXELS).fill(colour));
    });

  beforeAll(async () => {
    const files = `${folder}/files`;
    fs.mkdirSync(files);
    const deb = await buildPackage({ suite: "trixie", architecture }, folder);
    await operator.writeKeys(files);
    leshan = await startLeshanServer();
    await leshan.addPsk("pier", "pier", KEY);
    ({ pi, bus } = await emulatedPi({ architecture, deb, folder, files, ports: operator.ports() }));
    await pi.powerOn();
    await pi.run(`NOW=${Math.round(Date.now() / 1000)}\n${CONFIGURE}`);
    coreHz = Number(await pi.run("cat /sys/kernel/debug/clk/vpu/clk_rate"));
  });

  afterEach(async ({ task }) => {
    if (task.result.state === "fail") console.log((await pi.attempt("tail -n 80 /tmp/log")).output);
  });

  afterAll(async () => {
    await Promise.all([pi?.dismantle(), leshan?.stop()]);
    fs.rmSync(folder, { recursive: true });
  });

  test("registers over DTLS, on Debian's Node", async () => {
    await pi.run(`windstrip setup --driver neopixel --pixels ${PIXELS} ${SERVER_FLAGS} --no-start`);
    await registersAfter(() => pi.run(START));
    expect(await leshan.registration("pier")).toMatchObject({ secure: true });
    expect(await read("/3/0/1")).toBe("Raspberry Pi 3 Model B");
    expect(await pi.run("readlink /proc/$(cat /tmp/pid)/exe")).toBe("/usr/bin/node");
  });

  test("puts a written colour on the SPI bus, at the clock that the driver counts on", async () => {
    await write(DIMMER, 100);
    for (const colour of ["#ff0000", "#12c4a7"]) {
      await write(COLOUR, colour);
      await busShows(colour);
    }
    const { bytes, wantedHz } = await transferOf(Array(PIXELS).fill(0x12c4a7));
    expect(bus.transfers.at(-1)).toEqual({ bytes, divider: dividerFor(coreHz, wantedHz) });
  });

  test("takes a firmware update, and the new version drives the bus", async () => {
    await push("9.0.0");
    await registersAfter(() => leshan.execute("pier", "/5/0/2"));
    await reports("9.0.0", 0, 1);
    await busShows("#12c4a7");
    await write(COLOUR, "#0000ff");
    await busShows("#0000ff");
  });

  test("leaves the strip dark when it stops", async () => {
    await pi.run("kill $(cat /tmp/pid)");
    await busShows("#000000");
  });
});
