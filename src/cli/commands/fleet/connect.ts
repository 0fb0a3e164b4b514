import { unescape } from "node:querystring";
import type { Environment } from "../../../base/index.js";
import { Leshan, Rest } from "../../../fleet/index.js";
import { UsageError } from "../../failure.js";

export interface LeshanOptions {
  readonly leshan?: string;
  readonly login?: string;
  readonly header?: readonly string[];
}

/** No message repeats what was given, since any of it may hold a secret. */
export function connect(options: LeshanOptions, env: Environment = process.env): Leshan {
  const url = urlOf(options.leshan ?? (env.WINDSTRIP_LESHAN || "http://localhost:8080"));
  const inUrl = url.username && `${unescape(url.username)}:${unescape(url.password)}`;
  const login = options.login ?? (env.WINDSTRIP_LESHAN_LOGIN || inUrl);
  const headers: Record<string, string> = {};
  if (login) {
    if (!login.includes(":")) throw new UsageError("--login takes user:password");
    headers.authorization = `Basic ${Buffer.from(login).toString("base64")}`;
  }
  for (const line of options.header ?? env.WINDSTRIP_LESHAN_HEADER?.match(/[^\r\n]+/g) ?? []) {
    const [, name, value] = /^\s*([\w.-]+)\s*:\s*([\t -~]*)$/.exec(line) ?? [];
    if (!name || !value) throw new UsageError('--header takes "Name: value", in ASCII');
    headers[name.toLowerCase()] = value;
  }
  return new Leshan(new Rest(url, headers));
}

/** Takes what a browser's address bar shows, too. */
function urlOf(text: string): URL {
  const whole = text.includes("://") ? text.trim() : `http://${text.trim()}`;
  const url = URL.canParse(whole) ? new URL(whole) : undefined;
  if (url?.protocol !== "http:" && url?.protocol !== "https:") {
    throw new UsageError("--leshan takes Leshan's web address, such as http://localhost:8080");
  }
  url.pathname = url.pathname.replace(/\/api\/?$/, "");
  return url;
}
