import { unescape } from "node:querystring";
import { isRecord, MASK, mayBeSecret, parseJson, secretsInUrl } from "../../base/index.js";
import { quoted } from "../failure.js";
import { valueAt } from "../figures/json.js";
import type { JsonRequest } from "./request.js";

/** Where services put their reason, the most telling first. */
const PLACES = [
  "/reason",
  "/error_description",
  "/error/message",
  "/errors/0/message",
  "/message",
  "/msg",
  "/detail",
  "/error",
  "/errors/0",
  "/errorCode",
];

/** A service's own words for a refusal. It may quote the request, so our secrets are taken out. */
export function reasonIn(body: string, request: JsonRequest): string | undefined {
  let reason = wordsIn(body);
  if (!reason?.trim()) return undefined;
  for (const secret of secretsOf(request)) reason = reason.replaceAll(secret, MASK);
  return quoted(reason);
}

function wordsIn(body: string): string | undefined {
  const document = parseJson(body);
  if (document === undefined) return /^\s*[<{[]/.test(body) ? undefined : body;
  const errorMap = valueAt(document, "/uuAppErrorMap");
  const entries = Object.values(isRecord(errorMap) ? errorMap : {});
  return [
    ...PLACES.map((pointer) => valueAt(document, pointer)),
    ...entries.map((entry) => valueAt(entry, "/message")),
  ].find((words) => typeof words === "string");
}

/** Each in the forms in which it travels, and the longest first, so that none is left in part. */
function secretsOf({ url, token = "", headers = {}, body }: JsonRequest): string[] {
  const { username, password } = new URL(url);
  const login = [username, password].map((part) => unescape(part));
  const named = Object.entries(isRecord(body) ? body : {});
  const secrets = [
    token,
    ...login,
    username || password ? Buffer.from(login.join(":")).toString("base64") : "",
    ...Object.values(headers).flatMap((value) => [value, value.split(" ").at(-1)]),
    ...secretsInUrl(url),
    ...named.map(([name, value]) => (mayBeSecret(name, String(value)) ? value : "")),
  ].filter((secret): secret is string => typeof secret === "string" && secret !== "");
  return secrets
    .flatMap((secret) => [secret, new URLSearchParams({ "": secret }).toString().slice(1)])
    .sort((a, b) => b.length - a.length);
}
