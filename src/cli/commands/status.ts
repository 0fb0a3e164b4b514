import { loadStateDir, printable, queryStatus, type AgentStatus } from "../../agent/index.js";
import { ExitCode } from "../failure.js";
import { drawPicture, print } from "../terminal.js";

/** Where assets/windstrip.service keeps it. */
const SERVICE_STATE_DIR = "/var/lib/windstrip";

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
  const { knots, gustKnots, directionDegrees, ageSeconds, nature } = reading;
  return list(
    `${knots.toFixed(1)} kn`,
    gustKnots !== undefined && `gusts ${gustKnots.toFixed(1)} kn`,
    directionDegrees !== undefined && `from ${Math.round(directionDegrees)}°`,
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
    security === "none" ? "not encrypted" : `DTLS (${security})`,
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

function describe(pid: number, status: AgentStatus): string[] {
  const { strip, outbox, servers } = status;
  const rows: [string, string | undefined][] = [
    ["endpoint", status.endpoint],
    ["wind", windText(status.wind)],
    ["strip", list(strip.mode, strip.driver, strip.fault)],
    ...servers.map((server): [string, string] => ["server", serverText(server)]),
    ["server", servers.length === 0 ? "none" : undefined],
    ["link", linkText(status)],
    ["outbox", outbox && `${outbox.waiting} readings waiting, ${outbox.dropped} dropped`],
    ["firmware", firmwareText(status)],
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
  const flags = { stateDir: options.stateDir };
  const stateDir = loadStateDir({ file: options.config, flags, env: process.env });
  const answer = await queryStatus(stateDir);
  if (!answer) {
    process.exitCode = ExitCode.notRunning;
    if (options.json) return print(JSON.stringify({ running: false, stateDir }));
    print(printable(`No agent is running with the state folder ${stateDir}.`));
    if (!options.stateDir && !options.config && stateDir !== SERVICE_STATE_DIR) {
      print(`For the systemd service: sudo windstrip status --state-dir ${SERVICE_STATE_DIR}`);
    }
    return;
  }
  const agent = answer.status as AgentStatus;
  if (!options.json) return print(...describe(answer.pid, agent));
  print(JSON.stringify({ running: true, pid: answer.pid, stateDir, ...agent }, undefined, 2));
}
