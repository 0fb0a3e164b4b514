import { closeSync, constants, openSync } from "node:fs";
import type { Duplex } from "node:stream";
import { connectOptions, hostOf, ignore } from "../../base/index.js";
import { codeOf, Failure } from "../failure.js";

/** `tcp://host:port`, `udp://address:port` or a serial device. */
export interface StationLink {
  readonly address: string;
  readonly baudRate: number;
  readonly timeoutMs: number;
}

const HINTS: Readonly<Record<string, string>> = {
  ENOENT: "check that the adapter is plugged in",
  EACCES: "a serial device needs the group dialout",
  EPERM: "the service must be allowed to open the device",
  EADDRINUSE: "another program listens on that port",
  EADDRNOTAVAIL: "this machine does not have that address",
};

/** Why a link to `address` has failed. */
export function linkFailure(address: string, error: unknown): Failure {
  if (error instanceof Failure) return error;
  const code = codeOf(error);
  const isPort = code === "EACCES" && !address.startsWith("/");
  const hint = isPort ? "a port below 1024 needs root" : HINTS[code];
  const reason = `cannot read from ${address} (${code})${hint ? `: ${hint}` : ""}`;
  return new Failure("noConnection", reason);
}

export function placeOf(address: string): { host: string; port: number } {
  const url = URL.canParse(address) ? new URL(address) : undefined;
  if (!url?.port || !["tcp:", "udp:"].includes(url.protocol)) {
    throw new Failure("error", "an address is tcp://host:port, udp://address:port or a device");
  }
  return { host: hostOf(url), port: Number(url.port) };
}

/** Passes on each datagram until it is aborted, and rejects if the socket fails. */
export async function readDatagrams(
  address: string,
  onDatagram: (datagram: Buffer, sender: string) => void,
  signal: AbortSignal,
): Promise<void> {
  const { host, port } = placeOf(address);
  const { createSocket } = await import("node:dgram");
  signal.throwIfAborted();
  // Instruments broadcast, and another program on this machine may listen to them too.
  const socket = createSocket({ type: host.includes(":") ? "udp6" : "udp4", reuseAddr: true });
  await new Promise((resolve, reject) => {
    signal.addEventListener("abort", resolve, { once: true });
    socket.on("error", (error) => reject(linkFailure(address, error)));
    socket.on("message", (datagram, from) => onDatagram(datagram, from.address));
    socket.bind(port, host);
  }).finally(() => socket.close());
}

/** A TCP connection or a serial line, which the signal closes. */
export async function openStream(
  { address, baudRate, timeoutMs }: StationLink,
  access: "read" | "readWrite",
  signal: AbortSignal,
): Promise<Duplex> {
  const stream = address.includes("://")
    ? (await import("node:net")).connect({ ...placeOf(address), ...connectOptions(timeoutMs) })
    : await openSerial(address, baudRate, access, signal);
  stream.on("error", ignore);
  signal.addEventListener("abort", () => stream.destroy(), { once: true });
  if (signal.aborted) stream.destroy();
  return stream;
}

async function openSerial(
  device: string,
  baudRate: number,
  access: "read" | "readWrite",
  signal: AbortSignal,
): Promise<Duplex> {
  const tty = await import("node:tty");
  // Without O_NONBLOCK, opening waits for a carrier that a three-wire cable never gives.
  const descriptor = openSync(
    device,
    (access === "read" ? constants.O_RDONLY : constants.O_RDWR) |
      constants.O_NOCTTY |
      constants.O_NONBLOCK,
  );
  let stream: Duplex;
  try {
    if (!tty.isatty(descriptor)) throw new Failure("error", `${device} is not a serial device`);
    await setLine(device, baudRate, signal);
    signal.throwIfAborted();
    stream = new tty.ReadStream(descriptor);
  } catch (error) {
    closeSync(descriptor);
    throw error;
  }
  // Where it can, libuv opens a terminal anew for itself, and then never closes the original.
  const { fd } = (stream as { _handle?: { fd?: number } })._handle ?? {};
  if (fd !== undefined && fd !== descriptor) closeSync(descriptor);
  return stream;
}

/** Node cannot set a baud rate, and stty spares a native module. */
async function setLine(device: string, baudRate: number, signal: AbortSignal): Promise<void> {
  const { execFile } = await import("node:child_process");
  const modes = ["raw", "-echo", "cs8", "-parenb", "-cstopb", "clocal", "cread"];
  await new Promise<void>((resolve, reject) => {
    execFile("stty", ["-F", device, String(baudRate), ...modes], { signal }, (error) => {
      if (!error) return resolve();
      reject(new Failure("error", `stty cannot set ${device} to ${baudRate} baud, 8N1`));
    });
  });
}
