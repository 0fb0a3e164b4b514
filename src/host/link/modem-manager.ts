import {
  ignore,
  isRecord,
  omitUndefined,
  messageOf,
  parseJson,
  type Timers,
} from "../../base/index.js";
import { runCommand } from "../system/command.js";
import { toNumber } from "../values.js";
import { type Bearer, type LinkFacts, type ModemSource, wholeWithin } from "./facts.js";

const TIMEOUT_MS = 15_000;
const SIGNAL_RATE_SECONDS = 60;
/** Just under the time between two looks at the link. */
const SET_UP_AGAIN_MS = 50_000;
const MAX_BEARERS = 4;

/** The newest first, since a modem may list several. */
const TECHNOLOGIES: readonly (readonly [RegExp, Bearer])[] = [
  [/^lte-nb-iot$/, "nb-iot"],
  [/^lte-cat-m$/, "lte-m"],
  // Listed together with LTE, 5G is an extra carrier on an LTE cell.
  [/^lte$/, "lte"],
  [/^5gnr$/, "5g"],
  [/^(umts|hs)/, "wcdma"],
  [/^(1xrtt|evdo)/, "cdma2000"],
  [/^(gsm|gprs|edge)/, "gsm"],
];

/**
 * Where `--signal-get` has the strength that object 4 asks for, the best first. ModemManager 1.20
 * has only RSSI from a QMI modem on 3G. LTE's RSSI is no stand-in: it lies far above RSRP.
 */
const STRENGTH_KEYS: Partial<Record<Bearer, readonly string[]>> = {
  gsm: ["gsm.rssi"],
  wcdma: ["umts.rscp", "umts.rssi"],
  cdma2000: ["evdo.rssi", "cdma1x.rssi"],
  lte: ["lte.rsrp"],
  "lte-m": ["lte.rsrp"],
  "nb-iot": ["lte.rsrp"],
  "5g": ["5g.rsrp"],
};

type Mmcli = (...args: string[]) => Promise<unknown>;

/** Asks ModemManager about the given modem (an index or D-Bus path), or else its first. */
export function modemManagerSource(
  modem: string | undefined,
  clock: Timers,
  mmcli = "mmcli",
): ModemSource {
  /** When a modem was last asked to measure its signal. It gets a new path when it resets. */
  let asked: { id: string; atMs: number } | undefined;
  const { PATH, DBUS_SYSTEM_BUS_ADDRESS } = process.env;
  // mmcli writes numbers as its locale does, even in JSON.
  const env = omitUndefined({ PATH, DBUS_SYSTEM_BUS_ADDRESS, LC_ALL: "C.UTF-8" });

  return async (signal) => {
    const ask: Mmcli = async (...args) => {
      const { stdout } = await runCommand([mmcli, "-J", ...args], {
        timeoutMs: TIMEOUT_MS,
        signal,
        env,
      }).catch(explainAbsence);
      return parseJson(stdout);
    };
    const id = modem ?? texts(at(await ask("--list-modems"), "modem-list"))[0];
    if (id === undefined) throw new Error("ModemManager lists no modem");
    const select = `--modem=${id}`;
    const info = at(await ask(select), "modem");
    if (!isRecord(info)) throw new Error("mmcli's reply describes no modem");
    // What a modem says of its cell while it is off the network is left over from before.
    if (!/^(registered|connect|disconnecting)/.test(text(at(info, "generic.state")) ?? "")) {
      return {};
    }

    // Signal and location need rights that we may lack. The rest is worth having without them.
    const levels = at(await ask(select, "--signal-get").catch(ignore), "modem.signal");
    // A modem refuses while it is busy, and forgets when ModemManager restarts.
    const mayAsk = asked?.id !== id || clock.monotonicMs() - asked.atMs >= SET_UP_AGAIN_MS;
    if (levels && !toNumber(at(levels, "refresh.rate")) && mayAsk) {
      asked = { id, atMs: clock.monotonicMs() };
      await ask(select, `--signal-setup=${SIGNAL_RATE_SECONDS}`).catch(ignore);
    }
    const cell = at(await ask(select, "--location-get").catch(ignore), "modem.location.3gpp");

    const technologies = texts(at(info, "generic.access-technologies"));
    const bearer =
      TECHNOLOGIES.find(([pattern]) => technologies.some((name) => pattern.test(name)))?.[1] ??
      "cellular";
    const codes = /^(\d{3})(\d{2,3})$/.exec(text(at(info, "3gpp.operator-code")) ?? "");
    const tracked = ["lte", "lte-m", "nb-iot", "5g"].includes(bearer);
    return omitUndefined({
      bearer,
      operator: text(at(info, "3gpp.operator-name")),
      qualityPercent: wholeWithin(toNumber(at(info, "generic.signal-quality.value")), 0, 100),
      mcc: toNumber(codes?.[1] ?? at(cell, "mcc")),
      mnc: toNumber(codes?.[2] ?? at(cell, "mnc")),
      lac: cellNumber(at(cell, tracked ? "tac" : "lac")),
      cellId: cellNumber(at(cell, "cid")),
      ...signalFacts(levels, bearer),
      ...(await connectionFacts(ask, texts(at(info, "generic.bearers")))),
    });
  };
}

/** Raspberry Pi OS Lite comes without it. */
function explainAbsence(error: unknown): never {
  if (!messageOf(error).endsWith("mmcli was not found")) throw error;
  throw new Error('mmcli was not found: run "sudo apt install modemmanager"', { cause: error });
}

function signalFacts(levels: unknown, bearer: Bearer): LinkFacts {
  const keys = STRENGTH_KEYS[bearer] ?? [];
  const group = keys[0]?.split(".")[0];
  const level = (key: string): number | undefined =>
    toNumber(text(at(levels, key))?.replace(",", "."));
  return {
    signalDbm: keys.flatMap((key) => wholeWithin(level(key), -160, -1) ?? [])[0],
    rsrqDb: wholeWithin(level(`${group}.rsrq`), -50, 20),
    snrDb: wholeWithin(level(`${group}.snr`), -50, 60),
  };
}

async function connectionFacts(ask: Mmcli, paths: readonly string[]): Promise<LinkFacts> {
  for (const path of paths.slice(0, MAX_BEARERS)) {
    const bearer = at(await ask(`--bearer=${path}`).catch(ignore), "bearer");
    if (at(bearer, "status.connected") !== "yes") continue;
    const both = (key: string): string[] | undefined => {
      const values = texts([at(bearer, `ipv4-config.${key}`), at(bearer, `ipv6-config.${key}`)]);
      return values.length > 0 ? values : undefined;
    };
    return {
      interfaceName: text(at(bearer, "status.interface")),
      apn: text(at(bearer, "properties.apn")),
      addresses: both("address"),
      routers: both("gateway"),
      sentBytes: wholeWithin(toNumber(at(bearer, "stats.bytes-tx")), 0),
      receivedBytes: wholeWithin(toNumber(at(bearer, "stats.bytes-rx")), 0),
    };
  }
  return {};
}

function at(value: unknown, keys: string): unknown {
  return keys.split(".").reduce((inner, key) => (isRecord(inner) ? inner[key] : undefined), value);
}

/** mmcli prints `--` for what it does not know. */
function text(value: unknown): string | undefined {
  return typeof value === "string" && value !== "" && value !== "--" ? value : undefined;
}

function texts(value: unknown): string[] {
  return Array.isArray(value) ? value.flatMap((item) => text(item) ?? []) : [];
}

/** Hex, in which zero stands for unknown. */
function cellNumber(value: unknown): number | undefined {
  const hex = text(value) ?? "";
  return /^[\da-f]{1,10}$/i.test(hex) ? parseInt(hex, 16) || undefined : undefined;
}
