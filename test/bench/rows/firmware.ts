import { execFileSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import path from "node:path";
import { agent, COMMAND, launch } from "../contenders.js";
import { atMost, interleaved, median, medianRatio, signed, type Run } from "../figures.js";
import { newFolder, within } from "../processes.js";
import { Station } from "../station.js";
import { LOOPBACK } from "../udp.js";

const BLOCK_BYTES = 1024;
const OPAQUE = 42;
const [PACKAGE, PACKAGE_URI, STATE] = ["/5/0/0", "/5/0/1", "/5/0/3"];
const [IDLE, DOWNLOADED] = ["0", "2"];
/** How much longer a MiB of the large package may take and still count as in proportion. */
const PROPORTION = 1.25;
/** At 63 MiB a pull by CoAP has used up its message IDs, and waits until they may return. */
const SIZES_MIB = [6, 60];

function block(bytes: Buffer, number: number, size: number) {
  const payload = bytes.subarray(number * size, (number + 1) * size);
  return { payload, option: { number, size, more: (number + 1) * size < bytes.length } };
}

/** Each starts a download, and may give what ends its own server. */
export const WAYS = {
  async push(server, bytes: Buffer) {
    for (let number = 0; number * BLOCK_BYTES < bytes.length; number++) {
      const { payload, option: block1 } = block(bytes, number, BLOCK_BYTES);
      await server.request({ code: "PUT", path: PACKAGE, contentFormat: OPAQUE, block1, payload });
    }
  },
  async "pull by CoAP"(server, bytes: Buffer) {
    const files = await new Station().start();
    files.server.serve = ({ block2: asked }) => {
      const { payload, option } = block(bytes, asked?.number ?? 0, asked?.size ?? BLOCK_BYTES);
      return { code: "2.05", block2: option, payload };
    };
    await server.write(PACKAGE_URI, `${files.uri}/package`);
    return () => files.stop();
  },
  async "pull by HTTP"(server, bytes: Buffer) {
    const files = createServer((_, response) => response.end(bytes)).listen(0, LOOPBACK);
    await once(files, "listening");
    await server.write(PACKAGE_URI, `http://${LOOPBACK}:${files.address().port}/package`);
    return () => files.close();
  },
};

export function makePackages(sizesMiB: number[]) {
  const folder = newFolder();
  const firmware = (...args) =>
    execFileSync(process.execPath, [COMMAND, "firmware", ...args], { cwd: folder });
  firmware("keygen", "--out", "key");
  const packages = sizesMiB.map((size) => {
    writeFileSync(path.join(folder, "payload"), randomBytes(size * 2 ** 20));
    firmware("pack", "--key", "key", "--version", "9.0.0", "--out", `${size}.wsfw`, "payload");
    return readFileSync(path.join(folder, `${size}.wsfw`));
  });
  return { publicKey: path.join(folder, "key.pub"), packages };
}

/** From the first request until a new agent has the package on disk and verified. */
export async function download(publicKey: string, way: string, bytes: Buffer, build?: string) {
  const folder = newFolder();
  const unit = agent({ firmware: { publicKey, installCommand: ["true"] } }, [], build);
  const { server, child, stop } = await launch(unit, { folder });
  await server.request({ code: "GET", path: STATE, observe: 0, accept: 0 });
  const downloaded = new Promise<void>((resolve, reject) => {
    server.on("notification", ({ text }) => {
      if (text === DOWNLOADED) resolve();
      if (text === IDLE) reject(new Error(`the agent gave up the ${way}`));
    });
  });
  const beganMs = performance.now();
  const [close] = await within(180, way, Promise.all([WAYS[way](server, bytes), downloaded]));
  const result = { seconds: (performance.now() - beganMs) / 1000, peakMiB: child.peakResidentMiB };
  await stop();
  await close?.();
  rmSync(folder, { recursive: true });
  return result;
}

export async function measure({ quick }: Run) {
  const sizes = quick ? [0.125, 0.25] : SIZES_MIB;
  const { publicKey, packages } = makePackages(sizes);
  const figures = [];
  for (const way of Object.keys(WAYS)) {
    const results = await interleaved(quick ? 1 : 3, packages, (bytes) =>
      download(publicKey, way, bytes),
    );
    const [small, large] = results.map((rounds) => rounds.map(({ seconds }) => seconds));
    const pace = (medianRatio(large, small) * sizes[0]) / sizes[1];
    const seconds = [small, large].map((rounds) => median(rounds).toFixed(2));
    const peaks = results.map((rounds) => median(rounds.map(({ peakMiB }) => peakMiB)));
    const more = peaks[1] - peaks[0];
    figures.push(
      {
        name: `${way}, ${sizes.join(" and ")} MiB: time`,
        value: `${seconds.join(" and ")} s, ${pace.toFixed(2)} × a MiB`,
        ...atMost(pace, PROPORTION, " × a MiB"),
      },
      {
        name: `${way}, ${sizes.join(" and ")} MiB: peak memory`,
        value: `${peaks.map((peak) => peak.toFixed(1)).join(" and ")} MiB, ${signed(more)}`,
        ...atMost(Math.abs(more), 10, " MiB apart"),
      },
    );
  }
  return figures;
}
