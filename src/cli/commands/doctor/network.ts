// From the modem to the server. A running agent is only asked: a second Register would oust it.
import { isIP } from "node:net";
import { errnoOf, hostOf, isSecureUri, messageOf, within } from "../../../base/index.js";
import { readClockState } from "../../../host/index.js";
import { Client } from "../../../lwm2m/index.js";
import { firstReading, readingText } from "../../machine/first-reading.js";
import { SERVICE } from "../../machine/machine.js";
import {
  hasModemManager,
  INSTALL_MODEM_MANAGER,
  keyNeedingModemManager,
  modemInterface,
} from "../../machine/modem-manager.js";
import {
  CheckFailure,
  settledStatus,
  lastProblemOf,
  type DoctorCheck,
  type CheckContext,
} from "./check.js";

const DNS_TIMEOUT_MS = 20_000;
const SERVER_TIMEOUT_MS = 30_000;
const SOURCE_REMEDY = "Check the link and the station, then the wind block (docs/wind-sources.md).";

export const modem: DoctorCheck = ({ machine, loaded }) => {
  if (hasModemManager(machine)) return "ModemManager is installed";
  const key = keyNeedingModemManager(loaded.config);
  if (key) {
    const cause = `${key} needs ModemManager, which is not installed`;
    throw new CheckFailure(cause, `Run: ${INSTALL_MODEM_MANAGER}`);
  }
  // Another program may dial it, so this is no fault.
  const name = modemInterface(machine);
  if (!name) return "ModemManager is not needed";
  return `for NetworkManager to use ${name}, run: ${INSTALL_MODEM_MANAGER}`;
};

export const source: DoctorCheck = async (context) => {
  if (context.status) {
    const status = await settledStatus(
      context,
      context.status,
      ({ wind }) => wind.state !== "blank" || wind.source === "pushed",
    );
    const { reading, source, state, fallbackFor } = status.wind;
    if (reading && !fallbackFor) return `${readingText(reading)} (${source})`;
    if (source === "pushed") return "the server pushes the wind, and has not yet";
    if (status.strip.mode === "off") return "not asked while the strip is off";
    throw new CheckFailure(
      `${fallbackFor ?? source}: ${lastProblemOf(status, "wind") ?? `no reading (${state})`}`,
      SOURCE_REMEDY,
    );
  }
  const { wind } = context.loaded.config;
  const outcome = await firstReading(context.loaded, context.machine.clock);
  if (!outcome) return "the server pushes the wind";
  if (outcome.kind === "reading") return `${readingText(outcome.reading)} (${wind.source})`;
  throw new CheckFailure(`${wind.source}: ${outcome.reason}`, SOURCE_REMEDY);
};

export const clock: DoctorCheck = ({ machine }) => {
  const nowMs = machine.clock.wallMs();
  const state = readClockState(nowMs, machine.root);
  const time = `${new Date(nowMs).toISOString().slice(0, 16).replace("T", " ")} UTC`;
  if (state !== "unset") return state === "set" ? time : `${time}, ${state}`;
  throw new CheckFailure(
    `it is not set: it reads ${time}`,
    "Let NTP through (UDP port 123), and run: sudo timedatectl set-ntp true",
  );
};

export const dns: DoctorCheck = async ({ machine, loaded, status }) => {
  const { servers, bootstrap } = loaded.config.lwm2m;
  const inUse = (await status?.())?.servers ?? [];
  const peers = inUse.length > 0 ? inUse : [...servers, ...(bootstrap ? [bootstrap] : [])];
  const hosts = new Set(peers.map(({ uri }) => hostOf(new URL(uri))).filter((host) => !isIP(host)));
  const found = [];
  for (const host of hosts) {
    try {
      found.push(
        `${host} is ${await within(machine.clock, DNS_TIMEOUT_MS, "the look-up", machine.lookup(host))}`,
      );
    } catch (error) {
      if (errnoOf(error) === "ENOTFOUND")
        throw new CheckFailure(
          `no host is named ${host}`,
          "Check the server's name, and the link.",
        );
      throw new CheckFailure(
        `${host}: ${messageOf(error)}`,
        "Check the link, and /etc/resolv.conf.",
      );
    }
  }
  return found.join(", ") || "no name to look up";
};

interface Contact {
  readonly handshake: string | CheckFailure;
  readonly register: string | CheckFailure;
}

/** The two checks share one attempt. */
export function serverChecks(): Record<keyof Contact, DoctorCheck> {
  let contact: Promise<Contact> | undefined;
  const check = (step: keyof Contact) => async (context: CheckContext) => {
    const found = (await (contact ??= contactOf(context)))[step];
    if (found instanceof CheckFailure) throw found;
    return found;
  };
  return { handshake: check("handshake"), register: check("register") };
}

function untried(why: string): Contact {
  return { handshake: why, register: why };
}

async function contactOf(context: CheckContext): Promise<Contact> {
  const { loaded, status: ask, service } = context;
  const { servers, bootstrap } = loaded.config.lwm2m;
  if (servers.length === 0 && !bootstrap) return untried("no server is configured");
  if (!ask) {
    if (service && !/inactive|failed/.test(service))
      return untried("left to the service, which is starting");
    // A bootstrap server may hand out its credentials only once.
    if (servers.length === 0) return untried("left to the agent, which must bootstrap first");
    const contacts = await Promise.all(servers.map((server) => tryServer(context, server)));
    return contacts.reduce((shown, next) =>
      shown.register instanceof CheckFailure ? shown : next,
    );
  }
  const isUp = ({ status }: { status: string }): boolean => status === "registered";
  const status = await settledStatus(
    context,
    ask,
    ({ servers }) =>
      servers.length > 0 && servers.every((each) => isUp(each) || each.status === "failed"),
  );
  const server = status.servers.find((each) => !isUp(each)) ?? status.servers[0];
  const { uri = bootstrap?.uri ?? "", cipherSuite } = server ?? {};
  const fault =
    server && isUp(server) ? undefined : (lastProblemOf(status, "lwm2m") ?? "no answer yet");
  return verdictOn({ uri, endpoint: status.endpoint, cipherSuite, fault });
}

/** Registers and leaves again, with nothing stored. */
async function tryServer({ loaded, machine }: CheckContext, server: Server): Promise<Contact> {
  const unused = { bootstrap: undefined, access: [], history: undefined, resume: false };
  const client = new Client({ ...loaded.config.lwm2m, ...unused, servers: [server] });
  let cipherSuite: string | undefined;
  client.on("connected", (link) => (cipherSuite = link.cipherSuite));
  const ended = new Promise<string | undefined>((resolve) => {
    client.on("registered", () => resolve(undefined));
    client.on("failure", ({ error }) => resolve(error.message));
  });
  try {
    await client.start();
    const fault = await within(machine.clock, SERVER_TIMEOUT_MS, "it", ended).catch(
      () => `no answer within ${SERVER_TIMEOUT_MS / 1000} s`,
    );
    return verdictOn({ uri: server.uri, endpoint: client.endpoint, cipherSuite, fault });
  } finally {
    await client.stop();
  }
}

type Server = CheckContext["loaded"]["config"]["lwm2m"]["servers"][number];

function verdictOn(found: {
  uri: string;
  endpoint: string;
  cipherSuite?: string;
  fault?: string;
}): Contact {
  const { uri, endpoint, cipherSuite, fault } = found;
  const isSecure = isSecureUri(uri);
  const handshake = isSecure ? (cipherSuite ?? "passed") : "none: the link is not encrypted";
  if (fault === undefined) return { handshake, register: `${uri} knows this unit as ${endpoint}` };
  const reach = "that the server runs, and that its port is open from here";
  const isRefusal = /\b[45]\.\d\d\b/.test(fault);
  if (isSecure && cipherSuite === undefined && !isRefusal) {
    const failure = new CheckFailure(
      `${uri}: ${fault}`,
      `Check that the server has this unit's identity and key or certificate, ${reach}.`,
    );
    return { handshake: failure, register: failure };
  }
  const remedy = isRefusal
    ? `Enter ${endpoint} in the server, with the very credentials that this unit has.`
    : `Check ${reach}.`;
  return { handshake, register: new CheckFailure(`${uri}: ${fault}`, remedy) };
}

export const service: DoctorCheck = async ({ service, status }) => {
  const [trouble] = (await status?.())?.troubles ?? [];
  if (trouble) throw new CheckFailure(trouble, `Fix that, then: sudo systemctl restart ${SERVICE}`);
  if (service === undefined)
    return status ? "an agent runs, started by hand" : "none for this file";
  if (service === "active") return "running";
  if (status) return "stopped, while an agent runs by hand";
  const remedy =
    service === "inactive"
      ? `Run: sudo systemctl enable --now ${SERVICE}`
      : `Read why: sudo journalctl -u ${SERVICE} -n 30`;
  throw new CheckFailure(
    service === "inactive" ? "it is not running" : `it does not start (${service})`,
    remedy,
  );
};
