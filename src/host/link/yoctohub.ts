import { isRecord, omitUndefined, messageOf, parseJson } from "../../base/index.js";
import { toNumber } from "../values.js";
import { digestGet } from "./digest-get.js";
import { type Bearer, type LinkFacts, type ModemSource, wholeWithin } from "./facts.js";
import type { LinkSettings } from "./settings.js";

/** In the order of their numbers, which the hub may send in place of the names. */
const CELL_TYPES: readonly (readonly [string, Bearer | undefined])[] = [
  ["GPRS", "gsm"],
  ["EGPRS", "gsm"],
  ["WCDMA", "wcdma"],
  ["HSDPA", "wcdma"],
  ["NONE", undefined],
  ["CDMA", "cdma2000"],
  ["LTE_M", "lte-m"],
  ["NB_IOT", "nb-iot"],
  ["EC_GSM_IOT", "gsm"],
];

/** Reads the `cellular` function of a YoctoHub-GSM-4G over its REST interface. */
export function yoctoHubSource(settings: LinkSettings & { source: "yoctohub" }): ModemSource {
  return async (signal) => {
    const url = URL.canParse(settings.url) ? new URL(settings.url) : undefined;
    if (!url || !/^https?:$/.test(url.protocol)) {
      throw new Error("the YoctoHub's url must be like http://127.0.0.1:4444");
    }
    const user = settings.user ?? decodeURIComponent(url.username);
    const password = settings.password ?? decodeURIComponent(url.password);
    // Left in the URL, these would go out as a Basic login.
    url.username = url.password = "";
    const login = user || password ? { user: user || "admin", password } : undefined;
    const base = url.pathname.replace(/(?<!\/)\/+$/, "").replace(/\/api(\.json)?$/, "");
    const apiAt = async (folder: string): Promise<unknown> => {
      url.pathname = `${base}${folder}/api.json`;
      return parseJson((await digestGet(url, login, signal)).toString("latin1"));
    };
    try {
      let api = await apiAt("");
      const serial = modemBehind(api);
      if (serial) api = await apiAt(`/bySerial/${serial}`);
      if (!isRecord(api) || !isRecord(api.cellular)) {
        throw new Error("its reply has no cellular function");
      }
      return factsOf(api.cellular);
    } catch (cause) {
      throw new Error(`YoctoHub at ${url.host}: ${messageOf(cause)}`, { cause });
    }
  };
}

/** VirtualHub has no modem of its own, but lists the functions of the hubs on its USB ports. */
function modemBehind(api: unknown): string | undefined {
  if (!isRecord(api) || isRecord(api.cellular) || !isRecord(api.services)) return undefined;
  const { yellowPages } = api.services;
  const modems: unknown = isRecord(yellowPages) ? yellowPages.Cellular : undefined;
  const first: unknown = Array.isArray(modems) ? modems[0] : undefined;
  return /^([\w-]+)\.cellular$/.exec(isRecord(first) ? String(first.hardwareId) : "")?.[1];
}

function factsOf(cellular: Record<string, unknown>): LinkFacts {
  const { cellType } = cellular;
  const type = CELL_TYPES.find(
    ([name], index) => name === cellType || index === toNumber(cellType),
  );
  const always = {
    // The user and password of the APN may follow its name.
    apn: text(cellular.apn)?.split(",")[0] || undefined,
    sentBytes: wholeWithin(toNumber(cellular.dataSent), 0),
    receivedBytes: wholeWithin(toNumber(cellular.dataReceived), 0),
  };
  if (type?.[0] === "NONE") return omitUndefined(always);
  return omitUndefined({
    bearer: type?.[1] ?? "cellular",
    qualityPercent: wholeWithin(toNumber(cellular.linkQuality), 0, 100),
    operator: text(cellular.cellOperator),
    ...cellFacts(text(cellular.cellIdentifier) ?? ""),
    ...always,
  });
}

/**
 * The identifier holds MCC, MNC, LAC and cell ID, in a radix that is not documented. The last two
 * are reported only when a digit or prefix shows them to be hex: a guess would name another cell.
 */
function cellFacts(identifier: string): LinkFacts {
  const match = /^(\d{3})\W?(\d{2,3})\W+((?:0x)?[\da-f]+)\W+((?:0x)?[\da-f]+)$/i.exec(identifier);
  if (!match) return {};
  const [, mcc, mnc, lac = "", cell = ""] = match;
  return {
    mcc: Number(mcc),
    mnc: Number(mnc),
    ...(/[a-fx]/i.test(lac + cell) && {
      lac: wholeWithin(parseInt(lac, 16), 1),
      cellId: wholeWithin(parseInt(cell, 16), 1),
    }),
  };
}

function text(value: unknown): string | undefined {
  return typeof value === "string" ? value.trim() || undefined : undefined;
}
