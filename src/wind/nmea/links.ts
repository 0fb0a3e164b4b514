import { closeSync, constants, openSync } from "node:fs";
import type { Readable } from "node:stream";
import { codeOf, Failure } from "../failure.js";
import type { NmeaSettings } from "../settings.js";

/** Passes on what arrives until it is aborted. It rejects when the link fails or ends. */
export type Listen = (onText: (text: string) => void, signal: AbortSignal) => Promise<void>;

const HINTS: Readonly<Record<string, string>> = {
  ENOENT: "check that the adapter is plugged in",
  EACCES: "a serial device needs the group dialout",
  EPERM: "the service must be allowed to open the device",
  EADDRINUSE: "another program listens on that port",
};

export function linkTo({ address, baudRate = 4800 }: NmeaSettings): Listen {
  return async (onText, signal) => {
    try {
      if (!address.includes("://")) await readSerial(address, baudRate, onText, signal);
      else await readNetwork(address, onText, signal);
    } catch (error) {
      if (error instanceof Failure) throw error;
      const code = codeOf(error);
      const hint = HINTS[code] ? `: ${HINTS[code]}` : "";
      throw new Failure("noConnection", `cannot read from ${address} (${code})${hint}`);
    }
    throw new Failure("noConnection", `${address} has closed the connection`);
  };
}

async function readNetwork(
  address: string,
  ...[onText, signal]: Parameters<Listen>
): Promise<void> {
  const url = URL.canParse(address) ? new URL(address) : undefined;
  if (!url?.port || !["tcp:", "udp:"].includes(url.protocol)) {
    throw new Failure(
      "error",
      "an NMEA address is tcp://host:port, udp://address:port or a device",
    );
  }
  const host = url.hostname.replace(/^\[|\]$/g, "");
  const port = Number(url.port);
  if (url.protocol === "tcp:") {
    const { connect } = await import("node:net");
    signal.throwIfAborted();
    return readStream(connect({ host, port }), onText, signal);
  }
  const { createSocket } = await import("node:dgram");
  signal.throwIfAborted();
  // Instruments broadcast, and a plotter on this machine may listen to them too.
  const socket = createSocket({ type: host.includes(":") ? "udp6" : "udp4", reuseAddr: true });
  await new Promise((resolve, reject) => {
    signal.addEventListener("abort", resolve, { once: true });
    socket.on("error", reject);
    // A datagram holds whole sentences, with or without a line end.
    socket.on("message", (datagram) => onText(`${datagram.toString("latin1")}\n`));
    socket.bind(port, host);
  }).finally(() => socket.close());
}

async function readSerial(
  device: string,
  baudRate: number,
  ...[onText, signal]: Parameters<Listen>
): Promise<void> {
  const tty = await import("node:tty");
  // Without O_NONBLOCK, opening waits for a carrier that a three-wire cable never gives.
  const descriptor = openSync(
    device,
    constants.O_RDONLY | constants.O_NOCTTY | constants.O_NONBLOCK,
  );
  let stream: Readable;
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
  return readStream(stream, onText, signal);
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

function readStream(stream: Readable, ...[onText, signal]: Parameters<Listen>): Promise<void> {
  return new Promise((resolve, reject) => {
    signal.addEventListener("abort", () => stream.destroy(), { once: true });
    stream.setEncoding("latin1");
    stream.on("data", onText).on("error", reject).on("end", resolve).on("close", resolve);
  });
}
