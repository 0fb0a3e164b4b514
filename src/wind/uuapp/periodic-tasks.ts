import os from "node:os";
import { type Clock, isRecord } from "../../base/index.js";
import { timeoutMsOf, type SourceContext } from "../context.js";
import { Failure } from "../failure.js";
import { Poller } from "../polling/poller.js";
import type { UuAppSettings } from "../settings.js";
import type { UuAppClient } from "./client.js";

type Task = (signal: AbortSignal) => Promise<unknown>;

/** The heartbeat and the remote configuration, as far as the settings list their commands. */
export function periodicTasksOf(
  settings: UuAppSettings,
  client: UuAppClient,
  context: SourceContext,
): Poller<unknown>[] {
  const { heartbeat, getConfiguration } = settings.commands;
  const tasks: Poller<unknown>[] = [];
  if (heartbeat !== undefined) {
    const vitals = vitalsReader(context.clock);
    const task: Task = (signal) => client.call("POST", heartbeat, vitals(), signal);
    tasks.push(periodicTask("heartbeat", settings.heartbeatIntervalSeconds, task, context));
  }
  if (getConfiguration !== undefined && context.onConfiguration) {
    const task = configurationTask(getConfiguration, client, context.onConfiguration);
    tasks.push(periodicTask("configuration", settings.configurationIntervalSeconds, task, context));
  }
  return tasks;
}

/** A task's failure is logged once, and has no bearing on the wind. */
function periodicTask(
  name: string,
  seconds: number,
  task: Task,
  context: SourceContext,
): Poller<unknown> {
  let isFailing = false;
  return new Poller({
    context,
    intervalMs: () => seconds * 1000,
    minIntervalMs: 1000,
    timeoutMs: 2 * timeoutMsOf(context),
    attempt: task,
    onResult() {
      context.log(isFailing ? "info" : "debug", `the uuApp ${name} request succeeded`);
      isFailing = false;
    },
    onFailure({ reason }) {
      context.log(isFailing ? "debug" : "warn", `the uuApp ${name} request failed: ${reason}`);
      isFailing = true;
    },
  });
}

function configurationTask(
  command: string,
  client: UuAppClient,
  deliver: (json: string) => void,
): Task {
  return async (signal) => {
    const reply = await client.call("GET", command, {}, signal);
    const block = reply.json() ?? {};
    if (!isRecord(block)) throw new Failure("error", "the reply is not a JSON object");
    const isEmpty = Object.keys(block).every((key) => key === "uuAppErrorMap");
    // The text, since parsing reorders segments whose names look like numbers.
    if (!isEmpty && !signal.aborted) deliver(reply.text());
  };
}

/** Processor use is since the heartbeat before, and for the first since the machine started. */
function vitalsReader(clock: Clock): () => unknown {
  let before = { idle: 0, total: 0 };
  return () => {
    const now = { idle: 0, total: 0 };
    for (const { times } of os.cpus()) {
      now.idle += times.idle;
      now.total += times.user + times.nice + times.sys + times.irq + times.idle;
    }
    const cpuUsage = percent(1 - (now.idle - before.idle) / (now.total - before.total));
    before = now;
    return {
      bootTimestamp: new Date(clock.wallMs() - os.uptime() * 1000).toISOString(),
      cpuUsage,
      ramUsage: percent(1 - os.freemem() / os.totalmem()),
    };
  };
}

function percent(fraction: number): number | null {
  return fraction >= 0 && fraction <= 1 ? Math.round(fraction * 1000) / 10 : null;
}
