// Stations paste their settings into a request unescaped, so it may have no path, or a space or a
// line break in its query. Node's HTTP parser refuses these even when it is told to be lenient.

export interface StationUpload {
  /** The body and the query, as one URL-encoded form. */
  readonly form: string;
  /** The request ended early. Its last field may have lost digits, and is left out. */
  readonly isCutShort: boolean;
}

export type ParsedRequest =
  | ({ readonly state: "complete" } & StationUpload)
  /** `upload` is what it amounts to if nothing more comes. */
  | {
      readonly state: "incomplete";
      readonly upload?: StationUpload;
      readonly awaitsContinue?: boolean;
    }
  | { readonly state: "refused"; readonly status: 400 | 413; readonly reason: string };

/** For the head, and again for the body. */
const MAX_PART_BYTES = 8192;
const TOO_LARGE = { state: "refused", status: 413, reason: "it is over 8 KiB" } as const;
const TLS_HANDSHAKE = "\x16\x03";
const BLANK_LINE = /\r?\n\r?\n/;
/** Some firmware counts a line end that it does not send. */
const LINE_END_BYTES = 2;

/** Makes what it can of all that a connection has sent so far, as Latin-1 text. */
export function parseRequest(received: string): ParsedRequest {
  if (received.startsWith(TLS_HANDSHAKE)) {
    return { state: "refused", status: 400, reason: "it uses TLS: set the station to plain HTTP" };
  }
  if (received.length > 2 * MAX_PART_BYTES) return TOO_LARGE;
  const text = received.trimStart();
  const method = /^(GET|POST|PUT|HEAD)[ \t]/i.exec(text);
  if (!method) {
    if (/^[a-z]{0,4}$/i.test(text)) return { state: "incomplete" };
    return { state: "refused", status: 400, reason: "it is no HTTP GET or POST" };
  }
  const { target, rest } = splitRequestLine(text.slice(method[0].length));
  const blankLine = BLANK_LINE.exec(rest);
  const headers = rest.slice(0, blankLine?.index);
  if (target.length + headers.length > MAX_PART_BYTES) return TOO_LARGE;
  const query = queryIn(target);
  if (rest === "") return { state: "incomplete", upload: cutShort(query) };
  if (!blankLine) {
    const body = /^\w+=.*/m.exec(headers)?.[0] ?? "";
    return { state: "incomplete", upload: uploadOf(body, query) };
  }

  const header = (name: string): string =>
    new RegExp(`^${name}[ \\t]*:(.*)`, "im").exec(headers)?.[1]?.trim().toLowerCase() ?? "";
  const sent = rest.slice(blankLine.index + blankLine[0].length);
  const length = parseInt(header("content-length"), 10);
  const chunks = header("transfer-encoding") === "chunked" ? joinChunks(sent) : undefined;
  const body = chunks?.body ?? sent;
  if (body.length > MAX_PART_BYTES || length > MAX_PART_BYTES) return TOO_LARGE;
  const hasBody = /^P/i.test(method[0]);
  if (chunks?.isComplete ?? (!hasBody || body.length >= length)) {
    return { state: "complete", ...uploadOf(body, query) };
  }
  const awaitsContinue = body === "" && header("expect") === "100-continue";
  const isShort = chunks !== undefined || body.length + LINE_END_BYTES < length;
  const upload = isShort ? cutShort(body, query) : uploadOf(body, query);
  return { state: "incomplete", upload, awaitsContinue };
}

/** The target ends at the version, or else at the first line end that no "&" or "?" follows. */
function splitRequestLine(text: string): { target: string; rest: string } {
  const versionAt = text.search(/HTTP\/\d/i);
  const end = versionAt >= 0 ? versionAt : text.search(/\r?\n(?![&?])/);
  if (end < 0) return { target: text, rest: "" };
  return { target: text.slice(0, end), rest: text.slice(end) };
}

/** A station glues its query to the path as that was typed, so the "?" may be missing. */
function queryIn(target: string): string {
  const line = target.replace(/[\r\n]/g, "").trim();
  const equalsAt = line.indexOf("=");
  if (equalsAt < 0) return "";
  const name = line.slice(0, equalsAt).split(/[/?&]/).at(-1) ?? "";
  return (/(ID|PASSKEY|MAC)$/.exec(name)?.[0] ?? name) + line.slice(equalsAt);
}

function joinChunks(sent: string): { body: string; isComplete: boolean } {
  const sizeLine = /\r?\n?([\da-f]{1,8})(?:[; ].*)?\r?\n/iy;
  let body = "";
  for (let match = sizeLine.exec(sent); match; match = sizeLine.exec(sent)) {
    const size = parseInt(match[1] ?? "", 16);
    if (size === 0) return { body, isComplete: true };
    body += sent.slice(sizeLine.lastIndex, sizeLine.lastIndex + size);
    sizeLine.lastIndex = Math.min(sent.length, sizeLine.lastIndex + size);
  }
  return { body, isComplete: false };
}

function uploadOf(body: string, query: string): StationUpload {
  const parts = [body.replace(/[\r\n\0]/g, "").trim(), query];
  return { form: parts.filter((part) => part !== "").join("&"), isCutShort: false };
}

function cutShort(fields: string, query = ""): StationUpload {
  const whole = fields.slice(0, Math.max(0, fields.lastIndexOf("&")));
  return { ...uploadOf(whole, query), isCutShort: true };
}
