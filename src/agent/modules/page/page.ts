import { once } from "node:events";
import { createServer, type Server } from "node:http";
import type { AddressInfo } from "node:net";
import { hostname } from "node:os";
import path from "node:path";
import type { Logger } from "../../../host/index.js";
import type { Client } from "../../../lwm2m/index.js";
import { thisInstallation } from "../../installation.js";
import type { AgentStatus } from "../../status.js";
import type { Unit } from "../../unit/unit.js";
import type { CurrentWind } from "../../unit/wind/state.js";
import type { BuiltInContext } from "../context.js";
import type { PageConfig } from "./keys.js";
import { Feed } from "./feed.js";
import { hostCheck } from "./hosts.js";
import type { PageState } from "./messages.js";
import { answer, refuse, type Site } from "./routes.js";
import { pageState, preview } from "./view.js";
import { WindRecord } from "./wind-record.js";

/** A browser opens up to six at once while it loads the page. */
export const MAX_CONNECTIONS = 64;
const TIMEOUT_MS = 15_000;
/** At boot, the configured address may come up after the agent. */
const RETRY_MS = 60_000;

const LISTEN_FAULTS: Readonly<Record<string, string>> = {
  EADDRINUSE: "the port is in use; choose another with --page or page.port",
  EACCES: "this user may not use the port; choose one above 1023 with --page or page.port",
  EADDRNOTAVAIL: "this machine has no such address; check page.host",
  ENOTFOUND: "the name is unknown; check page.host",
};

function describeAddress({ address, family, port }: AddressInfo): string {
  if (address === "0.0.0.0" || address === "::") {
    return `http://127.0.0.1:${port}/ and on every other address of this machine`;
  }
  return `http://${family === "IPv6" ? `[${address}]` : address}:${port}/`;
}

export function startPage(context: BuiltInContext, settings: PageConfig): Promise<void> {
  const page = new StatusPage(context.unit, context.client, settings, context.status);
  context.onStop(() => page.stop());
  return page.start();
}

/** The read-only status page. Whatever goes wrong with it is logged, and the unit runs on. */
class StatusPage {
  readonly #record = new WindRecord();
  readonly #log: Logger;
  readonly #feed: Feed;
  readonly #undo: (() => void)[] = [];
  #server: Server | undefined;
  #cancelRetry: (() => void) | undefined;
  #listenFault = "";

  constructor(
    private readonly unit: Unit,
    private readonly client: Pick<Client, "on">,
    private readonly settings: PageConfig,
    private readonly status: () => AgentStatus,
  ) {
    this.#log = unit.world.log.part("page");
    this.#feed = new Feed(
      unit.world.clock,
      () => this.#state(),
      (error) => this.#log.error(error.message),
    );
  }

  /** Call it before the unit starts, so that the plot has the first reading. */
  async start(): Promise<void> {
    this.#follow();
    this.#server = this.#createServer();
    await this.#listen(this.#server);
  }

  async stop(): Promise<void> {
    const server = this.#server;
    this.#server = undefined;
    this.#cancelRetry?.();
    for (const step of this.#undo.splice(0)) step();
    if (!server) return;
    const closed = new Promise((resolve) => server.close(resolve));
    server.closeAllConnections();
    await closed;
  }

  #state(): PageState {
    const { world, strip } = this.unit;
    return pageState(this.status(), this.#record.plot(world.clock.monotonicMs()), world, strip);
  }

  #follow(): void {
    const { unit } = this;
    const noteGap = (): void => {
      if (!unit.wind.current) this.#record.interrupt();
    };
    const record = (wind: CurrentWind): void => {
      this.#record.add(wind);
      // A reading may be past its age limit on arrival.
      noteGap();
    };
    this.#undo.push(unit.on("wind", noteGap), unit.onReading(record));
    // What else changes waits for the feed's next beat.
    const changed = (): void => this.#feed.changed();
    for (const topic of ["strip", "wind", "settings"] as const)
      this.#undo.push(unit.on(topic, changed));
    this.#undo.push(this.client.on("status", changed), unit.world.log.onEntry(changed));
  }

  #createServer(): Server {
    const { unit } = this;
    const site: Site = {
      assetsDir: path.join(thisInstallation().root, "assets", "page"),
      feed: this.#feed,
      acceptsHost: hostCheck(this.settings, hostname()),
      state: () => this.#state(),
      preview: (wind) => preview(unit.config.display, unit.strip.pixels, wind),
    };
    const limits = { headersTimeout: TIMEOUT_MS, requestTimeout: TIMEOUT_MS };
    const server = createServer(limits, (request, response) => {
      answer(site, request, response).catch((error: Error) => {
        this.#log.error(`cannot answer a request: ${error.message}`);
        if (response.headersSent) response.destroy();
        else refuse(response, 500, "The page has failed. windstrip's log says why.");
      });
    });
    server.maxConnections = MAX_CONNECTIONS;
    server.timeout = TIMEOUT_MS;
    server.on("error", (error) => {
      if (server.listening) this.#log.error(error.message);
    });
    return server;
  }

  async #listen(server: Server): Promise<void> {
    const { host, port } = this.settings;
    try {
      await once(server.listen(port, host.replace(/^\[(.*)\]$/, "$1")), "listening");
      this.#log.info(`the status page is at ${describeAddress(server.address() as AddressInfo)}`);
    } catch (error) {
      if (server !== this.#server) return;
      const { code = "", message } = error as NodeJS.ErrnoException;
      const fault = LISTEN_FAULTS[code] ?? message;
      if (fault !== this.#listenFault) {
        this.#log.error(`no status page on ${host} port ${port}: ${fault}`);
      }
      this.#listenFault = fault;
      this.#cancelRetry = this.unit.world.clock.after(RETRY_MS, () => void this.#listen(server));
    }
  }
}
