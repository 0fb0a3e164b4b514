import { existsSync } from "node:fs";
import path from "node:path";
import { ConfigError, loadConfig, type AgentStatus, type Flags } from "../../../agent/index.js";
import { messageOf } from "../../../base/index.js";
import { printable } from "../../../host/index.js";
import { KEY_CREDENTIAL, SERVICE_FILE, SERVICE_STATE_DIR } from "../../config/choice.js";
import { loadWithModules } from "../../config/with-modules.js";
import { ExitCode } from "../../failure.js";
import { pathOn, serviceState, thisMachine, type Machine } from "../../machine/machine.js";
import { findAgent } from "../../running.js";
import { print } from "../../terminal.js";
import { CheckFailure, type DoctorCheck, type CheckContext } from "./check.js";
import { board, bootSettings, leds, rights } from "./hardware.js";
import { modules } from "./modules.js";
import { clock, dns, modem, serverChecks, service, source } from "./network.js";

interface DoctorOptions {
  readonly config?: string;
  readonly stateDir?: string;
}

export async function doctor(options: DoctorOptions): Promise<void> {
  if (!(await examine(options, thisMachine(), print))) process.exitCode = ExitCode.failed;
}

/** Stops at the first thing that is wrong, since the rest may only follow from it. */
export async function examine(
  options: DoctorOptions,
  machine: Machine,
  say: (...lines: string[]) => void,
): Promise<boolean> {
  const { handshake, register } = serverChecks();
  const checks: Record<string, DoctorCheck> = {
    board,
    rights,
    modules,
    "boot settings": bootSettings,
    LEDs: leds,
    modem,
    "wind source": source,
    clock,
    DNS: dns,
    handshake,
    Register: register,
    service,
  };
  let step = "configuration";
  const row = (mark: string, text: string): string =>
    printable(`${mark.padEnd(6)}${step.padEnd(15)}${text}`);
  try {
    const context = await loadContext(options, machine);
    say(row("ok", context.subject));
    for (const [name, check] of Object.entries(checks)) {
      step = name;
      const found = await check(context);
      if (found !== undefined) say(row("ok", found));
    }
  } catch (error) {
    if (error instanceof ConfigError) say(row("WRONG", "see below"), "", error.message);
    else if (error instanceof CheckFailure)
      say(row("WRONG", error.message), "", printable(error.remedy));
    else say(row("WRONG", messageOf(error)));
    return false;
  }
  say("", "Nothing is wrong.");
  return true;
}

async function loadContext(
  { config, stateDir }: DoctorOptions,
  machine: Machine,
): Promise<CheckContext> {
  const serviceFile = pathOn(machine, SERVICE_FILE);
  const file = path.resolve(config ?? serviceFile);
  const isService = file === serviceFile;
  if (isService && !existsSync(file))
    throw new CheckFailure(`${file} does not exist`, "Run: sudo windstrip setup");
  if (isService && !machine.isRoot)
    throw new CheckFailure(
      "the service's files are closed to this user",
      "Run: sudo windstrip doctor",
    );

  const sources = { file, flags: { stateDir } as Flags, env: process.env };
  let loaded;
  try {
    loaded = loadConfig(sources);
  } catch (error) {
    const credential = pathOn(machine, KEY_CREDENTIAL);
    if (!isService || !existsSync(credential)) throw error;
    sources.flags = { stateDir, pskKeyFile: credential };
    loaded = loadConfig(sources);
  }

  const serviceDir = pathOn(machine, SERVICE_STATE_DIR);
  let agent = await findAgent([...(isService ? [serviceDir] : []), loaded.config.stateDir]);
  // The service may run from a copy of this file: its registration and its port must stay its own.
  const { endpoint, servers } = loaded.config.lwm2m;
  const mayDisturb =
    !agent && !isService && (servers.length > 0 || "address" in loaded.config.wind);
  const other = mayDisturb ? await findAgent([serviceDir]) : undefined;
  if (other && (endpoint ?? other.status.endpoint) === other.status.endpoint) agent = other;
  // A running agent tells how its modules fare, and may have barred one that hangs or exits.
  if (!agent) loaded = await loadWithModules(sources);
  const folders = agent && [agent.stateDir];
  const status = async (): Promise<AgentStatus> => {
    const answer = await findAgent(folders ?? []);
    if (answer) return answer.status;
    throw new CheckFailure(
      "the agent has just stopped",
      "Read why: sudo journalctl -u windstrip -n 30",
    );
  };
  const state = isService ? await serviceState(machine) : undefined;
  const subject = agent && !isService ? `${file}, and the agent in ${agent.stateDir}` : file;
  return { machine, subject, loaded, service: state, status: agent && status };
}
