import type { Clock, FileSystem, Random } from "../base/index.js";
import type { Launch } from "../firmware/index.js";
import { readBootId, readUptimeMs, watchClockState } from "../host/index.js";
import type { ClockState, LinkMonitorOptions, Log } from "../host/index.js";
import type { ClientOptions } from "../lwm2m/index.js";
import type { Driver } from "../strip/index.js";
import type { WindSource } from "../wind/index.js";

/** What dates a reading when the wall clock cannot be trusted. */
export interface Timekeeping {
  readonly bootId: string | undefined;
  uptimeMs(): number;
  clockState(): ClockState;
}

export function systemTimekeeping(clock: Clock): Timekeeping {
  return {
    bootId: readBootId(),
    uptimeMs: () => readUptimeMs(),
    clockState: watchClockState(clock),
  };
}

/** Everything outside the agent, so that tests can run it on virtual time. */
export interface World {
  readonly clock: Clock;
  readonly random: Random;
  readonly log: Log;
  readonly time: Timekeeping;
  /** Stands in for the LEDs when the configuration asks for a virtual strip. */
  readonly virtualDriver: Driver;
  /** Stops the agent and starts it again. */
  restart(): void;
  /** A part has stopped trying, and only a new process will help. */
  giveUp(): void;
  /** From the launcher, without which no other version can be started. */
  readonly launch?: Launch;
  /** Stops the agent, for the launcher to start the version that is now due. */
  relaunch?(): void;
  /** In place of UDP, and of TCP. */
  readonly transport?: ClientOptions["transport"];
  readonly tcpTransport?: ClientOptions["tcpTransport"];
  /** In place of the configured source. */
  readonly source?: WindSource;
  /** In place of the disk, for the state file and the outbox. */
  readonly files?: FileSystem;
  /** In place of the kernel's facts about the link. */
  readonly link?: Pick<LinkMonitorOptions, "root" | "listInterfaces">;
}
