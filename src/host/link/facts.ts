/** How the unit reaches the network. `cellular` is a mobile link of unknown technology. */
export type Bearer =
  | "ethernet"
  | "wifi"
  | "bluetooth"
  | "gsm"
  | "wcdma"
  | "cdma2000"
  | "lte"
  | "lte-m"
  | "nb-iot"
  | "5g"
  | "cellular";

/** What is known of the link in use. Each fact is absent when unknown; numbers are whole. */
export interface LinkFacts {
  readonly interfaceName?: string;
  readonly bearer?: Bearer;
  /** The bearers that are up, the one in use among them. */
  readonly availableBearers?: readonly Bearer[];
  /** RSSI for Wi-Fi and GSM, RSCP or else RSSI for WCDMA, RSRP for LTE and later. */
  readonly signalDbm?: number;
  /** From 0 to 100, by the radio's own measure. */
  readonly qualityPercent?: number;
  /** LTE and later. */
  readonly rsrqDb?: number;
  readonly snrDb?: number;
  readonly addresses?: readonly string[];
  readonly routers?: readonly string[];
  readonly apn?: string;
  readonly operator?: string;
  /** Mobile country code. */
  readonly mcc?: number;
  /** Mobile network code. */
  readonly mnc?: number;
  /** Location area code; for LTE and later, the tracking area code. */
  readonly lac?: number;
  readonly cellId?: number;
  /** Both counters start again when the interface or modem does. */
  readonly sentBytes?: number;
  readonly receivedBytes?: number;
}

/** Asks a modem. Rejects with a message fit for the log. */
export type ModemSource = (signal: AbortSignal) => Promise<LinkFacts>;

/** OMA's list has no number for LTE-M or 5G. No source tells LTE's duplex mode; FDD is the rule. */
const NETWORK_BEARER_CODES: Partial<Record<Bearer, number>> = {
  gsm: 0,
  wcdma: 2,
  cdma2000: 3,
  lte: 6,
  "lte-m": 6,
  "nb-iot": 7,
  wifi: 21,
  bluetooth: 22,
  ethernet: 41,
};

/** The number of a bearer in Connectivity Monitoring (object 4), if it has one. */
export function networkBearerCode(bearer: Bearer): number | undefined {
  return NETWORK_BEARER_CODES[bearer];
}

/** A number rounded to a whole one, if it lies in the range that makes it believable. */
export function wholeWithin(
  value: number | undefined,
  min: number,
  max = Number.MAX_SAFE_INTEGER,
): number | undefined {
  return value !== undefined && value >= min && value <= max ? Math.round(value) || 0 : undefined;
}
