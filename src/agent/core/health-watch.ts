import type { Cancel, Timers } from "../../base/index.js";
import { collectDiagnostics, saveDiagnostics, Watchdog, type StateFile } from "../../host/index.js";
import type { Client } from "../../lwm2m/index.js";
import type { Config } from "../settings/blocks.js";
import type { Unit } from "../unit/unit.js";

/** Whatever lifetime a server sets, the unit is heard of daily. */
export const LONGEST_SILENCE_SECONDS = 86_400;

const MIN_ATTEMPT_MS = 15 * 60_000;
/** The client's own default for `retry.maxDelaySeconds`. */
const MAX_RETRY_SECONDS = 900;
/** The stall may be the disk's, so the diagnostics are not waited for without end. */
const SAVE_TIMEOUT_MS = 5000;

/** Meanwhile changes are refused and the wind is shown, and a card may come round by itself. */
const STALL_TIMEOUT_MS = 120_000;

/** Well above what a handshake and a request take to time out (RFC 7252, section 4.8.2). */
function attemptMs({ lwm2m }: Config): number {
  const { ackTimeoutMs = 2000, ackRandomFactor = 1.5, maxRetransmit = 4 } = lwm2m.coap ?? {};
  const transmitWaitMs = ackTimeoutMs * (2 ** (maxRetransmit + 1) - 1) * ackRandomFactor;
  return Math.max(MIN_ATTEMPT_MS, 8 * transmitWaitMs);
}

/** By when each server must next be heard of, whether with a success or a failure. */
function registrationDeadlines(client: Client, { config, world }: Unit): () => number {
  const due = new Map<number, number>();
  const expect = (server: number, seconds: number): void => {
    due.set(server, world.clock.monotonicMs() + seconds * 1000 + attemptMs(config));
  };
  const renewed = ({ shortServerId }: { shortServerId: number }): void => {
    const server = client.servers.find((each) => each.shortServerId === shortServerId);
    expect(shortServerId, Math.min(server?.lifetimeSeconds ?? 0, LONGEST_SILENCE_SECONDS));
  };
  client.on("registered", renewed);
  client.on("updated", renewed);
  client.on("failure", ({ shortServerId, retryInSeconds }) =>
    expect(shortServerId, retryInSeconds),
  );
  client.on("disabled", ({ shortServerId, seconds }) => expect(shortServerId, seconds));
  client.on("status", ({ shortServerId, status }) => {
    if (status === "notRegistered") due.delete(shortServerId);
    else if (status === "registering") expect(shortServerId, 0);
  });
  // A bootstrap may remove a server that is disabled, and no event tells of that.
  return () => Math.min(...client.servers.map((each) => due.get(each.shortServerId) ?? Infinity));
}

/** By when a bootstrap must next make progress, fail or begin again. */
function bootstrapDeadline(client: Client, { config, world }: Unit): () => number | undefined {
  let dueMs: number | undefined;
  const expect = (seconds: number): void => {
    dueMs = world.clock.monotonicMs() + seconds * 1000 + attemptMs(config);
  };
  client.on("bootstrap", ({ phase }) => {
    if (phase === "started") expect(0);
    // After a failure, a client that has servers goes back to them.
    else if (phase === "finished" || client.servers.length > 0) dueMs = undefined;
    else expect(config.lwm2m.retry?.maxDelaySeconds ?? MAX_RETRY_SECONDS);
  });
  client.on("request", () => {
    if (dueMs !== undefined) expect(0);
  });
  return () => dueMs;
}

/** Watches a queue by the age of its oldest unfinished job. Returns what ends that. */
export function watchQueue(
  watchdog: Watchdog,
  clock: Timers,
  name: string,
  ageMs: () => number | undefined,
): Cancel {
  return watchdog.watch(name, () => clock.monotonicMs() - (ageMs() ?? 0) + STALL_TIMEOUT_MS);
}

/** Gives up when a part has stopped trying. An outage outside never counts. */
export function healthWatch(unit: Unit, client: Client, storage: StateFile): Watchdog {
  const { world, config } = unit;
  const { clock, log } = world;
  const watchdog = new Watchdog({
    clock,
    onOverdue(name, overdueMs) {
      const reason = `${name} is ${Math.round(overdueMs / 1000)} s overdue`;
      const diagnostics = collectDiagnostics(reason, log.recent(), clock.wallMs());
      log.error(`${reason}: exiting to be restarted`);
      const cancel = clock.after(SAVE_TIMEOUT_MS, () => world.giveUp());
      void saveDiagnostics(config.stateDir, diagnostics)
        .catch((error: Error) => log.error(error.message))
        .then(() => {
          cancel();
          world.giveUp();
        });
    },
  });
  watchdog.watch("the wind source", () => unit.wind.source?.nextReportDueMs());
  watchdog.watch("the registration", registrationDeadlines(client, unit));
  watchdog.watch("the bootstrap", bootstrapDeadline(client, unit));
  watchdog.watch("the LED driver", () => unit.strip.answerDueMs());
  watchQueue(watchdog, clock, "a write to state.json", () => storage.pendingMs);
  watchQueue(
    watchdog,
    clock,
    "a change or a stop of the client",
    () => client.stalledSeconds * 1000,
  );
  return watchdog;
}
