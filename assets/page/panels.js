// @ts-check
/** @import { EventView, FirmwareView, HealthView, LinkView, ServerView } from "../../src/agent/modules/page/messages.js" */
/** @import { Child } from "./dom.js" */
import { html } from "./dom.js";
import { bytes, duration, list } from "./words.js";

/** @typedef {"good" | "wait" | "bad" | "idle"} Tone Each has its own sign as well as a colour. */

/** @type {Record<ServerView["status"], [Tone, string]>} */
const STATUSES = {
  registered: ["good", "Registered"],
  registering: ["wait", "Registering"],
  deregistering: ["wait", "Signing off"],
  notRegistered: ["idle", "Not registered"],
  failed: ["bad", "Failed, will try again"],
};

/** @type {Record<ServerView["security"], string>} */
const SECURITY = {
  none: "Not encrypted",
  psk: "pre-shared key",
  x509: "certificate",
};

/** @type {Record<string, string>} Other bearers are acronyms. */
const BEARERS = {
  ethernet: "Ethernet",
  wifi: "Wi-Fi",
  bluetooth: "Bluetooth",
  cellular: "Mobile",
  "nb-iot": "NB-IoT",
};

/** @type {Record<FirmwareView["state"], [Tone, string]>} */
const FIRMWARE_STATES = {
  idle: ["idle", "No update under way"],
  downloading: ["wait", "Downloading an update"],
  downloaded: ["wait", "An update is ready to install"],
  updating: ["wait", "Installing an update"],
};

/** @type {Partial<Record<FirmwareView["result"], string>>} */
const FIRMWARE_OUTCOMES = {
  success: "Succeeded",
  cancelled: "Cancelled",
  deferred: "Deferred until the strip is dark",
};

/** @type {Partial<Record<FirmwareView["result"], string>>} */
const FIRMWARE_FAILURES = {
  notEnoughFlash: "not enough storage",
  outOfMemory: "out of memory",
  connectionLost: "the connection was lost",
  integrityFailure: "damaged or wrongly signed",
  unsupportedPackage: "not a package for this unit",
  invalidUri: "a bad download address",
  updateFailed: "the new version did not take over",
  unsupportedProtocol: "an unsupported protocol",
};

/** @type {(tone: Tone, text: string) => HTMLElement} */
const state = (tone, text) => html("p", { class: "state", "data-tone": tone }, text);

/** @param {string} text */
export const remark = (text) => html("p", { class: "quiet" }, text);

/** What is unknown is left out. */
function facts(/** @type {Record<string, Child>} */ rows) {
  const known = Object.entries(rows).filter(([, value]) => value);
  const cells = known.flatMap(([name, value]) => [html("dt", {}, name), html("dd", {}, value)]);
  return cells.length > 0 && html("dl", { class: "facts" }, ...cells);
}

/** @type {(servers: readonly ServerView[], sinceSeconds: number) => Child[]} */
export function serversPanel(servers, sinceSeconds) {
  if (servers.length === 0) return [remark("None. The strip works without one.")];
  return servers.flatMap(
    ({ uri, status, security, encryption, version, asleep, silentSeconds }) => {
      const [tone, text] = STATUSES[status];
      return [
        state(tone, list(text, asleep && "asleep")),
        remark(uri),
        facts({
          Security: list(encryption, SECURITY[security]),
          Protocol: `LwM2M ${version}`,
          "Last contact":
            silentSeconds === undefined ? "never" : `${duration(silentSeconds + sinceSeconds)} ago`,
        }),
      ];
    },
  );
}

/** @type {(link: LinkView) => Child[]} */
export function linkPanel(link) {
  const { interfaceName, bearer, signalDbm, qualityPercent, sentBytes, receivedBytes } = link;
  const rows = facts({
    Network: list(bearer && (BEARERS[bearer] ?? bearer.toUpperCase()), link.operator),
    Interface: interfaceName,
    Signal: list(
      signalDbm !== undefined && `${signalDbm} dBm`,
      qualityPercent !== undefined && `${qualityPercent}%`,
    ),
    "Data sent": sentBytes !== undefined && bytes(sentBytes),
    "Data received": receivedBytes !== undefined && bytes(receivedBytes),
  });
  if (!rows) return [remark("This machine reports no network link.")];
  const counted = (sentBytes ?? receivedBytes) !== undefined;
  return [rows, counted && remark("The whole link, since counting began.")];
}

/** @type {(firmware: FirmwareView, uptimeSeconds: number) => Child[]} */
export function firmwarePanel(firmware, uptimeSeconds) {
  const { version, onTrial, result, receivedBytes, totalBytes } = firmware;
  const downloading = firmware.state === "downloading";
  const share = totalBytes ? { max: totalBytes, value: receivedBytes } : undefined;
  const failure = FIRMWARE_FAILURES[result];
  const [tone, text] = FIRMWARE_STATES[firmware.state];
  return [
    state(tone, onTrial ? "On trial until it registers" : text),
    downloading && html("progress", { "aria-label": "Download", ...share }),
    facts({
      Received:
        downloading && bytes(receivedBytes) + (totalBytes ? ` of ${bytes(totalBytes)}` : ""),
      Version: version,
      "Running for": duration(uptimeSeconds),
      "Last update": failure
        ? html("b", { "data-tone": "bad" }, `Failed: ${failure}`)
        : FIRMWARE_OUTCOMES[result],
    }),
  ];
}

/** @type {(health: HealthView, nowSeconds: number) => Child[]} */
export function healthPanel(health, nowSeconds) {
  const { shows, because, faults, pastFaults, lastReadingSeconds, startedSeconds, load } = health;
  const ago = (/** @type {number} */ seconds) => `${duration(nowSeconds - seconds)} ago`;
  return [
    faults.length === 0 && state("good", "No fault"),
    ...faults.map(({ message, seconds }) => state("bad", `${message} (began ${ago(seconds)})`)),
    ...pastFaults.map(({ message, seconds }) =>
      html("p", {}, `Past: ${message} (ended ${ago(seconds)})`),
    ),
    facts({
      "Strip shows": `${shows}, because ${because}`,
      "Last reading": lastReadingSeconds !== undefined && ago(lastReadingSeconds),
      Started: ago(startedSeconds),
      Load: load?.toFixed(2),
    }),
  ];
}

/** The newest comes first. */
export function eventItems(/** @type {readonly EventView[]} */ events) {
  const today = new Date().toDateString();
  return [...events].reverse().map(({ timeMs, level, part, message }) => {
    const time = new Date(timeMs);
    const dateStyle = time.toDateString() === today ? undefined : "medium";
    const when = time.toLocaleString(undefined, { dateStyle, timeStyle: "medium" });
    const grave = level === "error" ? "Error" : level === "warn" && "Warning";
    return html(
      "li",
      {},
      html("time", { class: "quiet", datetime: time.toISOString() }, when),
      html(
        "span",
        {},
        grave && html("b", { "data-tone": level === "error" ? "bad" : "wait" }, `${grave} `),
        part ? `${part}: ${message}` : message,
      ),
    );
  });
}
