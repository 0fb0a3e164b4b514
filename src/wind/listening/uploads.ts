import { createServer, type Socket } from "node:net";
import { ignore, systemClock, type Cancel } from "../../base/index.js";
import { linkFailure, placeOf } from "./links.js";
import { parseRequest, type StationUpload } from "./upload-request.js";

const MAX_CONNECTIONS = 16;
const CONNECTION_MS = 10_000;
/** A request that does not mark its end is taken to have ended after so long a pause. */
const PAUSE_MS = 1000;
/** One that is plainly unfinished gets longer, since TCP may be sending a segment again. */
const LOST_SEGMENT_MS = 3000;
const STATUS_LINES = { 200: "200 OK", 400: "400 Bad Request", 413: "413 Content Too Large" };

interface UploadHandlers {
  onUpload(upload: StationUpload, sender: string): void;
  /** The reason quotes nothing of the request, which holds the station's key. */
  onRefused(reason: string, sender: string): void;
}

/**
 * Listens for stations that upload a form, as the body of a POST or the query of a GET, to any path.
 * It runs until it is aborted, and rejects if it cannot listen.
 */
export function readUploads(
  address: string,
  handlers: UploadHandlers,
  signal: AbortSignal,
): Promise<void> {
  const sockets = new Set<Socket>();
  // A station may close its side as soon as it has sent, and still want the answer.
  const server = createServer({ allowHalfOpen: true }, (socket) => {
    sockets.add(socket.on("close", () => sockets.delete(socket)));
    serve(socket, handlers);
  });
  server.maxConnections = MAX_CONNECTIONS;
  server.on("drop", (peer) => {
    handlers.onRefused(`${MAX_CONNECTIONS} connections are open`, peer?.remoteAddress ?? "");
  });
  const close = (): void => {
    server.close();
    for (const socket of sockets) socket.destroy();
  };
  return new Promise((resolve, reject) => {
    server.on("error", (error) => reject(linkFailure(address, error))).on("close", resolve);
    signal.addEventListener("abort", close, { once: true });
    server.listen(placeOf(address));
  });
}

/** Takes one request. Its time-outs are a socket's, and so run on the machine's own clock. */
function serve(socket: Socket, handlers: UploadHandlers): void {
  const sender = socket.remoteAddress ?? "";
  let received = "";
  let soFar: StationUpload | undefined;
  let isAnswered = false;
  let hasContinued = false;
  let cancelPause: Cancel | undefined;

  function answer(status: keyof typeof STATUS_LINES, text = ""): void {
    isAnswered = true;
    const head = `HTTP/1.1 ${STATUS_LINES[status]}\r\nConnection: close`;
    if (socket.writable) socket.end(`${head}\r\nContent-Length: ${text.length}\r\n\r\n${text}`);
  }

  function accept(upload: StationUpload): void {
    handlers.onUpload(upload, sender);
    answer(200, "success\n");
  }

  function finish(): void {
    if (isAnswered) return;
    if (soFar?.form) return accept(soFar);
    if (received !== "") handlers.onRefused("it ends before its form", sender);
    answer(400);
  }

  function take(chunk: string): void {
    if (isAnswered) return;
    cancelPause?.();
    received += chunk;
    const request = parseRequest(received);
    if (request.state === "complete") return accept(request);
    if (request.state === "refused") {
      handlers.onRefused(request.reason, sender);
      return answer(request.status);
    }
    soFar = request.upload;
    const pauseMs = soFar?.isCutShort ? LOST_SEGMENT_MS : PAUSE_MS;
    if (soFar?.form) cancelPause = systemClock.after(pauseMs, finish);
    if (request.awaitsContinue && !hasContinued) {
      hasContinued = true;
      socket.write("HTTP/1.1 100 Continue\r\n\r\n");
    }
  }

  const cancelDeadline = systemClock.after(CONNECTION_MS, () => socket.destroy());
  socket.setEncoding("latin1").on("data", take).on("end", finish).on("error", ignore);
  socket.on("close", () => {
    cancelDeadline();
    cancelPause?.();
    finish();
  });
}
