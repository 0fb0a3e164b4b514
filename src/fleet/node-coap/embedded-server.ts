import { Agent, type CoapRequestParams, type IncomingMessage, type OutgoingMessage } from "coap";
import { ignore } from "../../base/index.js";
import { FleetError } from "../errors.js";
import { listenForCoap, type CoapListener } from "./listener.js";

const LOOPBACK = "127.0.0.1";
const REQUEST_SECONDS = 30;
const TEXT = "text/plain";

/**
 * The least of an LwM2M server, for the demo on a machine without Leshan: one client over plain CoAP
 * on loopback, its registration, and Read, Write and Execute of one resource as text.
 */
export class EmbeddedServer {
  #listener: CoapListener | undefined;
  #agent: Agent | undefined;
  #client: { readonly id: string; port: number } | undefined;
  #registrations = 0;

  constructor(private readonly endpoint: string) {}

  /** Each Register gives a new one. Undefined while the client is not registered. */
  get registrationId(): string | undefined {
    return this.#client?.id;
  }

  /** Resolves with the server's URI. */
  async start(): Promise<string> {
    this.#listener = await listenForCoap({ host: LOOPBACK, port: 0 }, (request, response) => {
      response.code = this.#serve(request, response);
      response.end();
    });
    // A client listens only to the port that it registered with.
    this.#agent = new Agent({ socket: this.#listener.socket }).on("error", ignore);
    return this.#listener.origin;
  }

  stop(): void {
    this.#agent?.close();
    this.#listener?.close();
    this.#agent = this.#listener = undefined;
  }

  read(path: string): Promise<string> {
    return this.#request({ method: "GET", pathname: path, accept: TEXT });
  }

  async write(path: string, text: string): Promise<void> {
    await this.#request({ method: "PUT", pathname: path, contentFormat: TEXT }, text);
  }

  async execute(path: string): Promise<void> {
    await this.#request({ method: "POST", pathname: path });
  }

  /** Register, Update and De-register. Returns the response code. */
  #serve({ method, url, rsinfo }: IncomingMessage, response: OutgoingMessage): string {
    const [path, query] = url.split("?");
    if (path === "/rd" && method === "POST") {
      if (new URLSearchParams(query).get("ep") !== this.endpoint) return "4.03";
      const id = String(++this.#registrations);
      this.#client = { id, port: rsinfo.port };
      response.setOption("Location-Path", [Buffer.from("rd"), Buffer.from(id)]);
      return "2.01";
    }
    if (!this.#client || path !== `/rd/${this.#client.id}`) return "4.04";
    if (method === "POST") {
      this.#client.port = rsinfo.port;
      return "2.04";
    }
    if (method !== "DELETE") return "4.05";
    this.#client = undefined;
    return "2.02";
  }

  /** Resolves with the response's text, or rejects with a FleetError. */
  #request(parameters: CoapRequestParams, payload?: string): Promise<string> {
    const [agent, client] = [this.#agent, this.#client];
    if (!agent || !client) return Promise.reject(new FleetError("away", "not registered"));
    return new Promise((resolve, reject) => {
      const request = agent.request({ ...parameters, host: LOOPBACK, port: client.port });
      const giveUp = (): void => {
        clearTimeout(timer);
        agent.abort(request);
        reject(new FleetError("unanswered", `no answer for ${parameters.pathname}`));
      };
      const timer = setTimeout(giveUp, REQUEST_SECONDS * 1000).unref();
      request.on("error", giveUp).on("response", ({ code, payload: body }: IncomingMessage) => {
        clearTimeout(timer);
        const text = body.toString();
        if (code.startsWith("2")) resolve(text);
        else reject(new FleetError("refused", `refused with ${code}${text && `: ${text}`}`));
      });
      request.end(payload);
    });
  }
}
