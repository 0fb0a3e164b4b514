import { randomInt } from "node:crypto";
import { createSocket } from "node:dgram";
import { createServer } from "node:net";
import { LeshanError } from "./errors.js";

export const LOOPBACK = "127.0.0.1";

/** Below the range that systems hand out, so no passing socket takes one during a restart. */
const FIRST_PORT = 15_000;
const LAST_PORT = 32_000;
const MAX_TRIES = 100;

export interface LeshanPorts {
  readonly coap: number;
  readonly coaps: number;
  readonly web: number;
}

/** Checks the ports that are given and finds free ones for the rest. */
export async function choosePorts(given: Partial<LeshanPorts>): Promise<LeshanPorts> {
  const coap = await choose(given.coap, async (port) => port !== given.coaps && isFreeUdp(port));
  const coaps = await choose(given.coaps, async (port) => port !== coap && isFreeUdp(port));
  return { coap, coaps, web: await choose(given.web, isFreeTcp) };
}

export function freeTcpPort(): Promise<number> {
  return choose(undefined, isFreeTcp);
}

async function choose(
  given: number | undefined,
  isFree: (port: number) => Promise<boolean>,
): Promise<number> {
  if (given !== undefined) {
    if (await isFree(given)) return given;
    throw new LeshanError("port-in-use", `Leshan cannot listen on port ${given}: it is in use.`);
  }
  for (let tries = 0; tries < MAX_TRIES; tries++) {
    const port = randomInt(FIRST_PORT, LAST_PORT);
    if (await isFree(port)) return port;
  }
  throw new LeshanError("port-in-use", `Found no free port on ${LOOPBACK}.`);
}

function isFreeUdp(port: number): Promise<boolean> {
  return new Promise((resolve) => {
    const socket = createSocket("udp4");
    socket.once("error", () => socket.close(() => resolve(false)));
    socket.bind(port, LOOPBACK, () => socket.close(() => resolve(true)));
  });
}

function isFreeTcp(port: number): Promise<boolean> {
  return new Promise((resolve) => {
    const server = createServer((socket) => socket.destroy());
    server.once("error", () => resolve(false));
    server.listen(port, LOOPBACK, () => server.close(() => resolve(true)));
  });
}
