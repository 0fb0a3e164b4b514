// A worker thread that lives as long as a trial. Only another thread can act on a blocked one.
import { spawn } from "node:child_process";
import { parentPort, workerData } from "node:worker_threads";
import { say, startSuccessor } from "../process.js";
import { writeVerdict } from "./verdict.js";

export interface GuardOrders {
  readonly verdictFile: string;
  readonly timeoutSeconds: number;
  /** Node's arguments for a successor. Absent if systemd starts it. */
  readonly successor?: readonly string[];
}

const { verdictFile, timeoutSeconds, successor } = workerData as GuardOrders;
// Counting ticks, not time, leaves out the time for which the whole process was suspended.
let silentSeconds = 0;
parentPort?.on("message", () => (silentSeconds = 0));

setInterval(() => {
  if (++silentSeconds <= timeoutSeconds) return;
  const reason = `its event loop was blocked for ${timeoutSeconds} s`;
  writeVerdict(verdictFile, reason);
  say(`the version on trial has failed: ${reason}`);
  if (successor) startSuccessor(spawn, successor);
  process.kill(process.pid, "SIGKILL");
}, 1000);
