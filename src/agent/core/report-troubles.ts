import { printable } from "../../host/index.js";
import type { Client } from "../../lwm2m/index.js";
import type { Unit } from "../unit/unit.js";
import type { Troubles } from "./troubles.js";

/** Keeps the troubles of the strip, the source, the servers and their certificates up to date. */
export function reportTroubles(unit: Unit, client: Client, troubles: Troubles): void {
  troubles.dateOf = (monotonicMs) => unit.time.dateOf(monotonicMs);
  // Whatever changes the wind redraws the strip.
  unit.on("strip", () => {
    const { fault } = unit.wind;
    troubles.set("driver", unit.strip.fault);
    troubles.set("source", fault && printable(fault));
  });

  const failing = new Set<number | "bootstrap">();
  const set = (server: number | "bootstrap", message?: string): void => {
    troubles.set("server", message && printable(message), server);
    if (message === undefined) failing.delete(server);
    else failing.add(server);
  };
  client.on("failure", ({ shortServerId, error }) => set(shortServerId, error.message));
  client.on("updated", ({ shortServerId }) => set(shortServerId));
  client.on("bootstrap", (event) => {
    if (event.phase === "failed") set("bootstrap", `bootstrap failed: ${event.error.message}`);
    // The servers that failed may be gone.
    else if (event.phase === "finished") for (const server of [...failing]) set(server);
  });
  client.on("registered", ({ shortServerId }) => {
    const others = client.servers
      .map((each) => each.shortServerId)
      .filter((id) => id !== shortServerId);
    for (const server of [...failing]) if (!others.some((id) => id === server)) set(server);
    // The client warns daily of a certificate near its end, and a bootstrap may bring a new one.
    if (!client.certificates.some(({ expiring }) => expiring))
      troubles.set("certificate", undefined);
  });
  client.on("warning", ({ code, message }) => {
    if (code === "certificate-expiring") troubles.set("certificate", message);
  });
}
