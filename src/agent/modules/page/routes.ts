import { readFile } from "node:fs/promises";
import type { IncomingMessage, ServerResponse } from "node:http";
import path from "node:path";
import { MAX_KNOTS } from "../../../wind/index.js";
import type { Wind } from "../../unit/light/meter.js";
import type { Feed } from "./feed.js";
import type { PageState, Preview } from "./messages.js";

export interface Site {
  readonly assetsDir: string;
  readonly feed: Feed;
  acceptsHost(header: string | undefined): boolean;
  state(): PageState;
  preview(wind: Wind): Preview;
}

const POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self'",
  "connect-src 'self'",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
  "require-trusted-types-for 'script'",
];

const HEADERS = {
  "Content-Security-Policy": POLICY.join("; "),
  "Cross-Origin-Resource-Policy": "same-origin",
  "X-Content-Type-Options": "nosniff",
  "Referrer-Policy": "no-referrer",
  "Cache-Control": "no-store",
};

const ASSET = /^\/[a-z-]{1,40}\.(html|css|js|svg)$/;
const MEDIA_TYPES: Readonly<Record<string, string>> = {
  html: "text/html",
  css: "text/css",
  js: "text/javascript",
  svg: "image/svg+xml",
};

function send(response: ServerResponse, code: number, type: string, body: string | Buffer): void {
  response.writeHead(code, {
    ...HEADERS,
    "Content-Type": `${type}; charset=utf-8`,
    "Content-Length": Buffer.byteLength(body),
  });
  response.end(body);
}

export function refuse(response: ServerResponse, code: number, reason: string): void {
  response.setHeader("Connection", "close");
  send(response, code, "text/plain", `${reason}\n`);
}

function sendJson(response: ServerResponse, value: object): void {
  send(response, 200, "application/json", JSON.stringify(value));
}

function sendPreview(site: Site, query: string, response: ServerResponse): void {
  const given = new URLSearchParams(query);
  const limits = { knots: MAX_KNOTS, gust: MAX_KNOTS, direction: 360 };
  for (const [name, limit] of Object.entries(limits)) {
    const text = given.get(name);
    if (text === null ? name !== "knots" : /^\d+(\.\d+)?$/.test(text) && Number(text) <= limit)
      continue;
    return refuse(response, 400, `${name} is a number from 0 to ${limit}.`);
  }
  const [knots = 0, gustKnots, directionDegrees] = Object.keys(limits).map((name) =>
    given.has(name) ? Number(given.get(name)) : undefined,
  );
  sendJson(response, site.preview({ knots, gustKnots, directionDegrees }));
}

async function sendAsset(site: Site, name: string, response: ServerResponse): Promise<void> {
  const type = MEDIA_TYPES[ASSET.exec(name)?.[1] ?? ""];
  try {
    if (type) return send(response, 200, type, await readFile(path.join(site.assetsDir, name)));
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== "ENOENT") throw error;
  }
  refuse(response, 404, "There is no such page.");
}

export async function answer(
  site: Site,
  { method, url = "", headers }: IncomingMessage,
  response: ServerResponse,
): Promise<void> {
  if (!site.acceptsHost(headers.host)) {
    const remedy = "To use it, add it to page.allowedHosts in windstrip's configuration.";
    return refuse(response, 403, `The status page does not answer to this host name. ${remedy}`);
  }
  if (method !== "GET" && method !== "HEAD") {
    response.setHeader("Allow", "GET, HEAD");
    return refuse(response, 405, "The status page is read-only.");
  }
  const [route = "", query = ""] = url.split("?", 2);
  switch (route) {
    case "/status.json":
      return sendJson(response, site.state());
    case "/preview.json":
      return sendPreview(site, query, response);
    case "/events":
      // The second header keeps nginx from holding events back.
      response.writeHead(200, {
        "Content-Type": "text/event-stream",
        "X-Accel-Buffering": "no",
        ...HEADERS,
      });
      return method === "HEAD" ? void response.end() : site.feed.add(response);
    default:
      return sendAsset(site, route === "/" ? "/index.html" : route, response);
  }
}
