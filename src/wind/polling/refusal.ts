import { unescape } from "node:querystring";
import { isRecord, parseJson } from "../../base/index.js";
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
const SECRET_NAME = /key|pw|pass|token|secret|auth|sig|appid|accessCode/i;
/** A value this long may be a key, whatever its name. */
const SECRET_LIKE = /^[\w+/=.-]{12,}$/;

/** A service's own words for a refusal. It may quote the request, so our secrets are taken out. */
export function reasonIn(body: string, request: JsonRequest): string | undefined {
  let reason = wordsIn(body);
  if (!reason?.trim()) return undefined;
  for (const secret of secretsOf(request)) reason = reason.replaceAll(secret, "***");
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
  const { username, password, pathname, searchParams } = new URL(url);
  const login = [username, password].map((part) => unescape(part));
  const named = [...searchParams, ...Object.entries(isRecord(body) ? body : {})];
  const secrets = [
    token,
    ...login,
    username || password ? Buffer.from(login.join(":")).toString("base64") : "",
    ...Object.values(headers).flatMap((value) => [value, value.split(" ").at(-1)]),
    ...pathname.split("/").filter((step) => SECRET_LIKE.test(step) && /\d/.test(step)),
    ...named.map(([name, value]) => {
      return SECRET_NAME.test(name) || SECRET_LIKE.test(String(value)) ? value : "";
    }),
  ].filter((secret): secret is string => typeof secret === "string" && secret !== "");
  return secrets
    .flatMap((secret) => [secret, new URLSearchParams({ "": secret }).toString().slice(1)])
    .sort((a, b) => b.length - a.length);
}
