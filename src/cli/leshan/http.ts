import { request } from "node:http";
import { text } from "node:stream/consumers";

export interface HttpReply {
  readonly status: number;
  readonly body: string;
}

/** A string body goes as plain text, anything else as JSON. */
export function httpRequest(
  method: string,
  url: string,
  body?: unknown,
  signal?: AbortSignal,
): Promise<HttpReply> {
  const isText = typeof body === "string";
  const payload = isText || body === undefined ? body : JSON.stringify(body);
  const headers = {
    "Content-Type": `${isText ? "text/plain" : "application/json"}; charset=utf-8`,
  };
  return new Promise((resolve, reject) => {
    request(url, { method, headers, signal, agent: false }, (response) => {
      text(response).then(
        (all) => resolve({ status: response.statusCode ?? 0, body: all }),
        reject,
      );
    })
      .on("error", reject)
      .end(payload);
  });
}
