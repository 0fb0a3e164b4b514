import { createServer } from "node:http";
import { linkFailure, placeOf } from "./links.js";

const MAX_UPLOAD_BYTES = 8192;
const MAX_CONNECTIONS = 16;
const UPLOAD_MS = 10_000;

/**
 * Listens for stations that upload a form, as the body of a POST or the query of a GET, to any path.
 * It runs until it is aborted, and rejects if it cannot listen.
 */
export function readUploads(
  address: string,
  onForm: (form: string, sender: string) => void,
  signal: AbortSignal,
): Promise<void> {
  const limits = {
    maxHeaderSize: MAX_UPLOAD_BYTES,
    headersTimeout: UPLOAD_MS,
    requestTimeout: UPLOAD_MS,
    connectionsCheckingInterval: UPLOAD_MS,
  };
  // Stations' firmware ends lines as it pleases, and may name no host.
  const leniency = { insecureHTTPParser: true, requireHostHeader: false };
  const server = createServer({ ...limits, ...leniency }, (request, response) => {
    const answer = (status: number, text = ""): void => {
      if (!response.headersSent) response.writeHead(status, { connection: "close" }).end(text);
    };
    if (Number(request.headers["content-length"]) > MAX_UPLOAD_BYTES) return answer(413);
    let body = "";
    request.setEncoding("latin1").on("data", (chunk: string) => {
      if (body.length <= MAX_UPLOAD_BYTES) body += chunk;
      if (body.length > MAX_UPLOAD_BYTES) answer(413);
    });
    request.on("end", () => {
      if (response.headersSent) return;
      // A station glues its query to the path as that was typed, so the "?" may be missing.
      const query = (request.url ?? "").replace(/^[^?=]*\?|^[^?=]*?(?=ID=)/, "");
      onForm(`${body.trim()}&${query}`, request.socket.remoteAddress ?? "");
      answer(200, "success\n");
    });
  });
  server.maxConnections = MAX_CONNECTIONS;
  server.timeout = UPLOAD_MS;
  return new Promise((resolve, reject) => {
    server.on("error", (error) => reject(linkFailure(address, error))).on("close", resolve);
    signal.addEventListener("abort", () => server.close().closeAllConnections(), { once: true });
    server.listen(placeOf(address));
  });
}
