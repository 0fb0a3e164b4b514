// What a Pi makes of the SPI driver's bytes, and what sigrok reads from that.
import { execFile } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import path from "node:path";
import { promisify } from "node:util";
import { createDriver } from "../../src/strip/index.js";

/** The clock that feeds SPI 0, with the boot settings of docs/wiring.md and without them. */
export const CORE_CLOCKS = [
  ["a Pi 1, 2, 3 or Zero", 250e6],
  ["a Pi 3 or Zero at full speed", 400e6],
  ["a Pi 4", 500e6],
  ["a Pi 5", 200e6],
] as const;

/** As spi-bcm2835 and spi-dw choose it: the least even divider that is not too fast. */
export const dividerFor = (coreHz: number, wantedHz: number) =>
  2 * Math.ceil(coreHz / wantedHz / 2);

/** What the driver hands to the kernel for one frame. */
export async function transferOf(colours: number[], colourOrder = "grb") {
  const sent = { wantedHz: 0, bytes: Buffer.alloc(0) };
  const transfer = ([{ sendBuffer }], done) => ((sent.bytes = sendBuffer), done(null));
  const openSync = (_bus, _device, { maxSpeedHz }) => ((sent.wantedHz = maxSpeedHz), { transfer });
  const settings = { driver: "neopixel", gpio: 10, colourOrder };
  const driver = createDriver(settings, { load: () => ({ openSync }) });
  await driver.open(colours.length);
  await driver.write(Uint32Array.from(colours));
  return sent;
}

/** The data line, as "0" or "1" for each cycle of the SPI clock. */
export const levelsOf = (bytes: Uint8Array) =>
  Array.from(bytes, (byte) => byte.toString(2).padStart(8, "0")).join("");

/** The colours, as `#rrggbb`, that sigrok's WS281x decoder reads from bytes at that SPI clock. */
export async function decodeWithSigrok(bytes: Uint8Array, spiHz: number) {
  const samplesPerBit = 4;
  const samples = [...levelsOf(bytes)].flatMap((level) => Array(samplesPerBit).fill(Number(level)));
  const folder = mkdtempSync(path.join(tmpdir(), "sigrok-"));
  try {
    writeFileSync(`${folder}/samples`, Buffer.from(samples));
    const { stdout } = await promisify(execFile)(
      "sigrok-cli",
      [
        ...["--input-file", `${folder}/samples`, "--input-format"],
        `binary:numchannels=1:samplerate=${Math.round(spiHz * samplesPerBit)}`,
        ...["--protocol-decoders", "rgb_led_ws281x:din=0"],
        ...["--protocol-decoder-annotations", "rgb_led_ws281x=rgb"],
      ],
      { timeout: 60_000 },
    );
    return stdout.match(/#[\da-f]{6}/g) ?? [];
  } finally {
    rmSync(folder, { recursive: true });
  }
}
