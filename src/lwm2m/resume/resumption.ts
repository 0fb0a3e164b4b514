import type { ManagingServer } from "../lifecycle/managing-server.js";

/** Keeps the registrations, their observations and the DTLS sessions for the next process. */
export interface Resumption {
  load(): void;
  prepare(): Promise<void>;
  attach(servers: ReadonlyMap<number, ManagingServer>): void;
  covers(server: ManagingServer): boolean;
  saveBriefly(): Promise<void>;
  detach(): Promise<void>;
}
