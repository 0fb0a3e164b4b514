import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import path from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { ignore } from "../../base/index.js";
import { Leshan, Rest, type RestReply } from "../../fleet/index.js";
import { LeshanError } from "./errors.js";
import { choosePorts, LOOPBACK, type LeshanPorts } from "./ports.js";
import type { LeshanProgram } from "./editions.js";
import { leshanArguments, prepareFolder, type LeshanSettings } from "./settings.js";
import { spawnTethered, type TetheredProcess } from "../tethered-process.js";
import { QUICK_START_FLAGS } from "./tools.js";

const READY_TIMEOUT_MS = 120_000;
const READY_POLL_MS = 50;
const PROBE_TIMEOUT_MS = 5000;
/** Spans the push of a package. */
const REQUEST_TIMEOUT_MS = 15 * 60_000;

export interface StartOptions extends LeshanSettings {
  /** From `obtainLeshan`. */
  readonly program: LeshanProgram;
  /** Those left out are chosen from the free ones. */
  readonly ports?: Partial<LeshanPorts>;
  /** Gives up starting. It has no effect once Leshan is ready. */
  readonly signal?: AbortSignal;
}

export interface RunningLeshan {
  /** Such as http://127.0.0.1:20123, with no slash at the end. */
  readonly webUrl: string;
  readonly coapUrl: string;
  readonly coapsUrl: string;
  readonly ports: LeshanPorts;
  readonly pid: number | undefined;
  /** Resolves when Leshan has ended, for whatever reason. */
  readonly exited: Promise<void>;
  /** The end of Leshan's log. */
  output(): string;
  /** A REST call, such as `request("GET", "/api/clients")`. A string body goes as text. */
  request(method: string, route: string, body?: unknown): Promise<RestReply>;
  /** From now on `endpoint` must present this key, given as bytes or in hex. */
  addPsk(endpoint: string, identity: string, key: Uint8Array | string): Promise<void>;
  /** Ends Leshan, frees its ports and removes its folder. Safe to call again. */
  stop(): Promise<void>;
}

/** Starts Leshan on loopback in a fresh folder and waits until it answers. */
export async function startLeshan(options: StartOptions): Promise<RunningLeshan> {
  const { program, flags = [] } = options;
  const ports = await choosePorts(options.ports ?? {});
  const webUrl = `http://${LOOPBACK}:${ports.web}`;
  const rest = new Rest(new URL(webUrl));
  const folder = await mkdtemp(path.join(tmpdir(), "windstrip-leshan-"));
  let child: TetheredProcess | undefined;
  const stop = async (): Promise<void> => {
    child?.kill();
    await child?.exited;
    await rm(folder, { recursive: true, force: true });
  };

  try {
    await prepareFolder(folder, options);
    const java = [program.java, ...QUICK_START_FLAGS, ...program.javaArguments];
    child = spawnTethered([...java, ...leshanArguments(program, ports), ...flags], folder);
    await waitUntilReady(child, rest, options.signal);
  } catch (error) {
    await stop();
    throw error;
  }

  const started = child;
  return {
    webUrl,
    coapUrl: `coap://${LOOPBACK}:${ports.coap}`,
    coapsUrl: `coaps://${LOOPBACK}:${ports.coaps}`,
    ports,
    pid: started.pid,
    exited: started.exited,
    output: () => started.output(),
    request: (method, route, body) =>
      rest.call(method, route, { body, timeoutMs: REQUEST_TIMEOUT_MS }),
    addPsk: (endpoint, identity, key) =>
      new Leshan(rest).addPsk(endpoint, {
        identity,
        key: typeof key === "string" ? key : Buffer.from(key).toString("hex"),
      }),
    stop,
  };
}

async function waitUntilReady(
  child: TetheredProcess,
  rest: Rest,
  signal: AbortSignal | undefined,
): Promise<void> {
  const deadline = performance.now() + READY_TIMEOUT_MS;
  while (!child.hasExited() && performance.now() < deadline) {
    const reply = await rest
      .call("GET", "/api/server/endpoint", { timeoutMs: PROBE_TIMEOUT_MS })
      .catch(ignore);
    if (reply?.status === 200) return;
    await sleep(READY_POLL_MS, undefined, { signal });
  }
  const what = child.hasExited() ? "ended as it started" : "did not answer in time";
  throw new LeshanError("start-failed", `Leshan ${what}:\n${child.output().slice(-2000).trim()}`);
}
