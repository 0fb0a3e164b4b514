import { existsSync, realpathSync } from "node:fs";
import { rm } from "node:fs/promises";
import type { Server, Socket } from "node:net";
import { tmpdir } from "node:os";
import path from "node:path";
import {
  errnoOf,
  type FileSystem,
  ignore,
  isRecord,
  makePrivateFolder,
  messageOf,
  parseJson,
  systemClock,
  type Timers,
  within,
} from "../../base/index.js";
import { HostError } from "../errors.js";
import { readTextNow } from "../values.js";
import { checksum } from "./checksum.js";
import { DISK_TIMEOUT_MS } from "./deadline.js";
import { writeFileAtomic } from "./files.js";

const KEY_FILE = "status.key";
const MAX_REQUEST_LENGTH = 256;
const MAX_REPLY_LENGTH = 4 * 1024 * 1024;
const MAX_CONNECTIONS = 16;
const TIMEOUT_MS = 5000;
/** The size of `sun_path`. Some Node versions pad an abstract name to it and some do not. */
const ABSTRACT_NAME_LENGTH = 108;

export interface StateDirClaim {
  /** Frees the folder. The end of the process, however it comes, does the same. */
  release(): Promise<void>;
}

export interface ClaimOptions {
  readonly platform?: NodeJS.Platform;
  readonly files?: FileSystem;
  readonly clock?: Timers;
}

/**
 * Creates the state folder (0700) and makes this process its one agent, by listening on a local
 * socket named after it. The claim needs no disk, leaves nothing stale and does not keep the
 * process alive. On Linux it holds within one network namespace.
 *
 * `queryStatus` gets what `status` returns, as JSON, by showing the folder's `status.key`. While a
 * disk has never let that key be written, any local user can ask: keep secrets out of the status.
 * @throws HostError `already-running`
 */
export async function claimStateDir(
  folder: string,
  status: () => unknown,
  options: ClaimOptions = {},
): Promise<StateDirClaim> {
  const { createServer } = await import("node:net");
  if (!existsSync(folder)) await attempt(makePrivateFolder(folder, options.files), options);
  const address = addressOf(folder, options.platform);
  const sockets = new Set<Socket>();
  let key: Promise<string | undefined> | undefined = undefined;

  const server = createServer((socket) => {
    sockets.add(socket);
    const deadline = setTimeout(() => socket.destroy(), TIMEOUT_MS).unref();
    socket.unref().on("close", () => {
      clearTimeout(deadline);
      sockets.delete(socket);
    });
    readLine(socket, MAX_REQUEST_LENGTH)
      .then(async (shown) => socket.end(`${await answer(shown, await key, status)}\n`))
      .catch(() => socket.destroy());
  });
  server.maxConnections = MAX_CONNECTIONS;
  server.unref().on("error", ignore);

  let listening = await listen(server, address);
  if (!listening && !address.startsWith("\0")) {
    // A socket file outlives a killed agent.
    const holder = await connect(address);
    holder?.destroy();
    if (!holder) listening = await rm(address, { force: true }).then(() => listen(server, address));
  }
  if (!listening) {
    throw new HostError(
      "already-running",
      `another windstrip agent is using ${folder}: stop it, or give this one its own --state-dir`,
    );
  }
  key = provideKey(path.join(folder, KEY_FILE), options);
  await key;
  return {
    release() {
      for (const socket of sockets) socket.destroy();
      return new Promise((resolve) => server.close(() => resolve()));
    },
  };
}

/**
 * Asks the agent of a state folder for its status; undefined if none runs. Writes nothing.
 * @throws HostError `no-status` if one runs but refuses, fails or does not answer in time
 */
export async function queryStatus(
  folder: string,
  options: { readonly platform?: NodeJS.Platform; readonly timeoutMs?: number } = {},
): Promise<{ readonly pid: number; readonly status: unknown } | undefined> {
  const socket = await connect(addressOf(folder, options.platform));
  if (!socket) return undefined;
  const deadline = setTimeout(
    () => socket.destroy(new Error("it did not answer in time")),
    options.timeoutMs ?? TIMEOUT_MS,
  );
  try {
    socket.write(`${readKey(path.join(folder, KEY_FILE)) ?? ""}\n`);
    const reply = parseJson(await readLine(socket, MAX_REPLY_LENGTH));
    if (!isRecord(reply) || typeof reply.pid !== "number") throw new Error("its reply is garbled");
    if (typeof reply.error === "string") throw new Error(reply.error);
    return { pid: reply.pid, status: reply.status };
  } catch (cause) {
    const message = `an agent is using ${folder}, but gave no status: ${messageOf(cause)}`;
    throw new HostError("no-status", message, { cause });
  } finally {
    clearTimeout(deadline);
    socket.destroy();
  }
}

async function answer(
  shown: string,
  key: string | undefined,
  status: () => unknown,
): Promise<string> {
  try {
    if (key !== undefined && shown !== key) {
      throw new Error(`only a user who can read its ${KEY_FILE} may ask (try sudo)`);
    }
    return JSON.stringify({ pid: process.pid, status: await status() });
  } catch (error) {
    return JSON.stringify({ pid: process.pid, error: messageOf(error) });
  }
}

/** Linux has abstract sockets. Elsewhere it is a file in the temporary folder, private on macOS. */
function addressOf(folder: string, platform = process.platform): string {
  const real = canonical(path.resolve(folder));
  const name = `windstrip-${checksum(real)}${checksum([...real].reverse().join(""))}`;
  return platform === "linux"
    ? `\0${name}`.padEnd(ABSTRACT_NAME_LENGTH, "-")
    : path.join(tmpdir(), `${name}.sock`);
}

/** Resolves the links in as much of a path as exists. */
function canonical(folder: string): string {
  try {
    return realpathSync.native(folder);
  } catch (cause) {
    const parent = path.dirname(folder);
    if (errnoOf(cause) === "ENOENT" && parent !== folder) {
      return path.join(canonical(parent), path.basename(folder));
    }
    const message = `cannot use ${folder} as the state folder: ${messageOf(cause)}`;
    throw new HostError("unreadable", message, { cause });
  }
}

function readKey(file: string): string | undefined {
  const text = readTextNow(file);
  return text !== undefined && /^[\da-f-]{36}$/.test(text) ? text : undefined;
}

async function provideKey(file: string, options: ClaimOptions): Promise<string | undefined> {
  const stored = readKey(file);
  if (stored !== undefined) return stored;
  await attempt(writeFileAtomic(file, crypto.randomUUID(), options.files), options);
  return readKey(file);
}

/** A disk that refuses or hangs is no reason not to start. */
async function attempt(work: Promise<void>, { clock = systemClock }: ClaimOptions): Promise<void> {
  await within(clock, DISK_TIMEOUT_MS, "the state folder", work).catch(ignore);
}

/** False if the address is taken. */
function listen(server: Server, address: string): Promise<boolean> {
  return new Promise((resolve, reject) => {
    server.once("error", (error) =>
      errnoOf(error) === "EADDRINUSE" ? resolve(false) : reject(error),
    );
    server.listen({ path: address, exclusive: true }, () => resolve(true));
  });
}

/** Undefined if nobody listens. */
async function connect(address: string): Promise<Socket | undefined> {
  const { createConnection } = await import("node:net");
  return new Promise((resolve, reject) => {
    const socket = createConnection(address, () => resolve(socket));
    socket.on("error", (cause) => {
      if (errnoOf(cause) === "ECONNREFUSED" || errnoOf(cause) === "ENOENT") resolve(undefined);
      else
        reject(new HostError("no-status", `cannot reach the agent: ${errnoOf(cause)}`, { cause }));
    });
  });
}

function readLine(socket: Socket, maxLength: number): Promise<string> {
  return new Promise((resolve, reject) => {
    let text = "";
    const take = (chunk: string): void => {
      text += chunk;
      const end = text.indexOf("\n");
      if (end < 0 && text.length <= maxLength) return;
      socket.off("data", take);
      if (end < 0) reject(new Error("its reply is too long"));
      else resolve(text.slice(0, end));
    };
    socket.setEncoding("utf8").on("data", take).on("error", reject);
    socket.on("close", () => reject(new Error("it closed the connection")));
  });
}
