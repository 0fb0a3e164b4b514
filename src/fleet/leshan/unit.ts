import { isRecord, parseJson } from "../../base/index.js";
import { FleetError } from "../errors.js";
import { excerptOf, type Leshan } from "./server.js";

/** Leaves room for three retransmissions on a cellular link. */
const REQUEST_SECONDS = 30;
/** Leshan's own time-out must come first, as it tells more than ours. */
const MARGIN_MS = 10_000;

/** A registered unit's resources. Each call rejects with a FleetError. */
export interface RemoteUnit {
  readonly endpoint: string;
  /** Undefined for a resource that is absent. */
  read(path: string): Promise<string | undefined>;
  write(path: string, text: string): Promise<void>;
  /** Takes the result of `opaqueNode`. */
  push(path: string, node: Uint8Array, timeoutSeconds: number): Promise<void>;
  execute(path: string): Promise<void>;
}

/** Made once, however many units it goes to. */
export function opaqueNode(path: string, bytes: Buffer): Uint8Array {
  return Buffer.from(JSON.stringify(nodeOf(path, "opaque", bytes.toString("hex"))));
}

function nodeOf(path: string, type: string, value: string): object {
  return { kind: "singleResource", id: Number(path.split("/").at(-1)), type, value };
}

/** Values travel as plain text, which Leshan decodes with or without the object's definition. */
export function unitAt(leshan: Leshan, endpoint: string): RemoteUnit {
  async function request(
    method: string,
    path: string,
    { body, format = "TEXT", seconds = REQUEST_SECONDS }: RequestOptions = {},
  ): Promise<Record<string, unknown>> {
    const route = `/api/clients/${encodeURIComponent(endpoint)}${path}?format=${format}&timeout=${seconds}`;
    const reply = await leshan.call(method, route, { body, timeoutMs: seconds * 1000 + MARGIN_MS });
    const json = parseJson(reply.body);
    if (/^no registered client/i.test(reply.body)) throw new FleetError("away", "not registered");
    if (reply.status === 504) throw new FleetError("unanswered", `no answer in ${seconds} s`);
    if (reply.status === 200 && isRecord(json)) {
      if (json.delayed === true) throw new FleetError("away", "asleep");
      return json;
    }
    if (/sleeping/i.test(reply.body)) throw new FleetError("away", "asleep");
    const code = reply.status >= 500 ? "unanswered" : "refused";
    throw new FleetError(code, `Leshan answered ${excerptOf(reply)}`);
  }

  return {
    endpoint,
    async read(path) {
      const response = await request("GET", path);
      if (codeOf(response) === "4.04") return undefined;
      const { content } = accepted(response);
      const value = isRecord(content) ? content.value : undefined;
      return typeof value === "string" ? value : (JSON.stringify(value) ?? "");
    },
    async write(path, text) {
      accepted(await request("PUT", path, { body: nodeOf(path, "string", text) }));
    },
    async push(path, body, seconds) {
      accepted(await request("PUT", path, { body, format: "OPAQUE", seconds }));
    },
    async execute(path) {
      accepted(await request("POST", path, { body: "" }));
    },
  };
}

interface RequestOptions {
  readonly body?: unknown;
  readonly format?: string;
  readonly seconds?: number;
}

/** Such as 4.04, from "NOT_FOUND(404)". */
function codeOf({ status }: Record<string, unknown>): string {
  return String(status).replace(/^.*\((\d)(\d\d)\)$/, "$1.$2");
}

/** Leshan passes on a unit's refusal with HTTP 200. */
function accepted(response: Record<string, unknown>): Record<string, unknown> {
  if (response.success === true) return response;
  const { errormessage } = response;
  const reason = typeof errormessage === "string" && errormessage ? `: ${errormessage}` : "";
  throw new FleetError("refused", `refused with ${codeOf(response)}${reason}`);
}
