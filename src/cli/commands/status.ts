import { loadStateDir, printable, type AgentStatus, type Moment } from "../../agent/index.js";
import { encryptionOf } from "../../base/index.js";
import { LOCAL_FILE, SERVICE_STATE_DIR, tellIgnored } from "../config/choice.js";
import { ExitCode } from "../failure.js";
import { readingText } from "../machine/first-reading.js";
import { demoFolders, findAgent, foldersOf } from "../running.js";
import { drawPicture, print, printJson } from "../terminal.js";

function duration(seconds: number): string {
  if (seconds < 120) return `${Math.round(seconds)} s`;
  if (seconds < 7200) return `${Math.round(seconds / 60)} min`;
  return seconds < 172_800
    ? `${Math.round(seconds / 3600)} h`
    : `${Math.round(seconds / 86_400)} days`;
}

function list(...parts: (string | false | undefined)[]): string {
  return parts.filter(Boolean).join(", ");
}

function windText({ source, state, reading }: AgentStatus["wind"]): string {
  if (!reading) return `no reading (${state}), source: ${source}`;
  const { ageSeconds, nature } = reading;
  return list(
    readingText(reading),
    `${duration(ageSeconds)} old`,
    nature === "measured" ? source : nature,
  );
}

function serverText({
  uri,
  status,
  security,
  silentSeconds,
  asleep,
}: AgentStatus["servers"][number]): string {
  return list(
    `${uri} ${status === "notRegistered" ? "not registered" : status}`,
    asleep && "asleep",
    security === "none" ? "not encrypted" : `${encryptionOf(uri)} (${security})`,
    silentSeconds !== undefined && `heard ${duration(silentSeconds)} ago`,
  );
}

function linkText({ link, dataUsed }: AgentStatus): string {
  const { sentBytes, receivedBytes } = dataUsed;
  return list(
    link.interfaceName,
    link.bearer,
    link.signalDbm !== undefined && `${link.signalDbm} dBm`,
    sentBytes !== undefined && `${Math.round(sentBytes / 1000)} kB sent`,
    receivedBytes !== undefined && `${Math.round(receivedBytes / 1000)} kB received`,
  );
}

/** Nothing, on a unit that has never been offered an update. */
function firmwareText({ firmware: { state, result } }: AgentStatus): string | undefined {
  if (result !== "initial") return `${state}, last result: ${result}`;
  return state === "idle" ? undefined : state;
}

function momentText({ secondsAgo, timeMs }: Moment): string {
  const time =
    timeMs === undefined ? "" : ` (${new Date(timeMs).toISOString().replace(".000", "")})`;
  return `${duration(secondsAgo)} ago${time}`;
}

/** An earlier version gives only the troubles that need a person. */
function healthRows({
  health,
  troubles = [],
}: Partial<AgentStatus>): [string, string | undefined][] {
  if (!health) return troubles.map((trouble) => ["trouble", trouble]);
  const { shows, because, faults, pastFaults, lastReading, started, load } = health;
  return [
    ["shows", `${shows}, because ${because}`],
    ["last wind", lastReading && momentText(lastReading)],
    ["started", momentText(started)],
    ["load", load?.toFixed(2)],
    ...faults.map(({ message, since }): [string, string] => [
      "trouble",
      `${message}; began ${momentText(since)}`,
    ]),
    ...pastFaults.map(({ message, ended }): [string, string] => [
      "past",
      `${message}; ended ${momentText(ended)}`,
    ]),
  ];
}

function describe(pid: number, status: AgentStatus): string[] {
  const { strip, outbox, servers, modules = [] } = status;
  // The agent may be an earlier version than this command, and know neither of these two.
  const undone = status.settings?.undoneBecause;
  const rows: [string, string | undefined][] = [
    ["endpoint", status.endpoint],
    ["wind", windText(status.wind)],
    ["strip", list(strip.mode, strip.driver, strip.fault)],
    ...servers.map((server): [string, string] => ["server", serverText(server)]),
    ["server", servers.length === 0 ? "none" : undefined],
    ...modules.map(({ name, fault }): [string, string] => [
      "module",
      fault === undefined ? name : `${name}, left out: ${fault}`,
    ]),
    ["link", linkText(status)],
    ["outbox", outbox && `${outbox.waiting} readings waiting, ${outbox.dropped} dropped`],
    ["firmware", firmwareText(status)],
    ["payload", status.firmware.payloadVersion],
    ["settings", status.settings?.onTrial ? "on trial" : undone && `undone: ${undone}`],
    ...healthRows(status),
    ["last error", status.lastError],
  ];
  return [
    printable(
      `windstrip ${status.version} has run for ${duration(status.uptimeSeconds)} (pid ${pid})`,
    ),
    `  ${drawPicture(strip.picture)}`,
    ...rows.flatMap(([label, text]) => (text ? `  ${label.padEnd(11)}${printable(text)}` : [])),
  ];
}

export async function status(options: {
  config?: string;
  stateDir?: string;
  json?: boolean;
}): Promise<void> {
  const { env } = process;
  const file = options.config;
  const stateDir = loadStateDir({ file, flags: { stateDir: options.stateDir }, env });
  const isNamed = Boolean(options.stateDir ?? env.WINDSTRIP_STATE_DIR);
  const isBare = !isNamed && file === undefined;
  const folders = isNamed ? [stateDir] : foldersOf(file, stateDir);
  const agent = await findAgent(isBare ? [...folders, ...demoFolders()] : folders);
  if (isBare) tellIgnored(agent?.stateDir === SERVICE_STATE_DIR ? [LOCAL_FILE] : undefined);
  if (!agent) {
    process.exitCode = ExitCode.notRunning;
    if (options.json) return print(JSON.stringify({ running: false, stateDir }));
    print(printable(`No agent is running with the state folder ${stateDir}.`));
    if (isBare) print(`Nor is the demo, or the service (--state-dir ${SERVICE_STATE_DIR}).`);
    return;
  }
  const { pid, status } = agent;
  if (options.json) {
    return printJson({ running: true, pid, stateDir: agent.stateDir, ...status });
  }
  print(...describe(pid, status));
  if (agent.stateDir !== stateDir) print(printable(`  ${"folder".padEnd(11)}${agent.stateDir}`));
}
