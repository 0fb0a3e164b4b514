import { existsSync } from "node:fs";
import { chmod, chown, rm } from "node:fs/promises";
import path from "node:path";
import {
  DRIVER_CHOICES,
  formatFaults,
  loadConfig,
  SOURCE_CHOICES,
  type Config,
} from "../../../agent/index.js";
import { omitUndefined } from "../../../base/index.js";
import { printable } from "../../../host/index.js";
import { SERVICE_FILE } from "../../config/choice.js";
import { readGivenKey } from "../../config/given.js";
import { settingOf, typedSetting } from "../../config/editing.js";
import { cannotWrite, UsageError } from "../../failure.js";
import { boardOf, bootChanges, type BootChange } from "../../machine/boot.js";
import {
  groupId,
  pathOn,
  SERVICE,
  serviceState,
  thisMachine,
  type Machine,
} from "../../machine/machine.js";
import {
  hasModemManager,
  INSTALL_MODEM_MANAGER,
  keyNeedingModemManager,
  modemInterface,
} from "../../machine/modem-manager.js";
import { MOVE_TO_SPI, pwmDriverFault, usesPwmDriver } from "../../machine/pwm-driver.js";
import * as system from "../../machine/system-files.js";
import { print } from "../../terminal.js";
import { confirm, terminalPrompter, type Prompter } from "./prompter.js";
import { Draft } from "./draft.js";
import {
  defaultEndpoint,
  interview,
  METERED_LIFETIME,
  newChoice,
  showReading,
} from "./questions.js";

export interface SetupOptions {
  readonly config?: string;
  readonly driver?: string;
  readonly pixels?: string;
  readonly gpio?: string;
  readonly colourOrder?: string;
  readonly leds?: string;
  readonly source?: string;
  readonly set?: readonly string[];
  readonly server?: string;
  readonly endpoint?: string;
  readonly pskIdentity?: string;
  readonly pskKeyFile?: string;
  readonly metered?: boolean;
  readonly watchdog?: boolean;
  readonly bootSettings?: boolean;
  readonly start?: boolean;
  readonly yes?: boolean;
}

type Say = (...lines: string[]) => void;

export async function setup(options: SetupOptions): Promise<void> {
  const hasFlags =
    options.start === false ||
    Object.keys(omitUndefined(options)).some((name) => !/^(config|start)$/.test(name));
  const prompter = hasFlags ? undefined : terminalPrompter();
  try {
    await setUp(options, thisMachine(), prompter, print);
  } finally {
    prompter?.close();
  }
}

/** Writes nothing until every answer is in. Another file than the service's is only written. */
export async function setUp(
  options: SetupOptions,
  machine: Machine,
  prompter: Prompter | undefined,
  say: Say,
): Promise<void> {
  const serviceFile = pathOn(machine, SERVICE_FILE);
  const file = path.resolve(options.config ?? serviceFile);
  const isService = file === serviceFile;
  if (!machine.isRoot && (isService || options.bootSettings || options.watchdog)) {
    throw new UsageError("this changes the system, so run it with sudo");
  }
  await system.makeOpenFolder(path.dirname(file)).catch((error: unknown) => {
    throw cannotWrite(printable(file), error);
  });
  const draft = new Draft(file);
  if (draft.warnings.length > 0) say(formatFaults(draft.warnings));
  const isAgentRunning = isService && (await serviceState(machine)) === "active";
  const setting = { clock: machine.clock, say, isAgentRunning };
  // Any other machine may only be preparing a Pi's file or image.
  const boardFault = ({ strip }: Config): string | undefined =>
    boardOf(machine) && pwmDriverFault(machine, strip);
  if (prompter) await interview({ ...setting, draft, prompter, boardFault });
  else takeFlags(draft, options);
  const { config } = await draft.load();
  const fault = boardFault(config);
  if (fault) throw new UsageError(printable(`${fault}, so nothing was changed. ${MOVE_TO_SPI}`));
  if (options.source) await showReading(draft, setting);

  const offer = (flag: boolean | undefined, question: string): Promise<boolean> =>
    prompter && isService ? confirm(prompter, question, true) : Promise.resolve(flag ?? false);
  const boot = bootChanges(machine, config.strip);
  for (const { file, settings } of boot)
    say("", `These LEDs need, in ${file}: ${settings.join(" ")}`);
  const changesBoot = boot.length > 0 && (await offer(options.bootSettings, "Add that?"));
  const wantsWatchdog =
    !existsSync(pathOn(machine, system.WATCHDOG_DROP_IN)) &&
    (await offer(options.watchdog, "Let the hardware watchdog reset the machine if it hangs?"));

  say("");
  await saveFiles(draft, isService ? groupId(machine, SERVICE) : undefined, say);
  if (changesBoot) await changeBoot(machine, boot, say);
  if (wantsWatchdog) {
    await system.install(pathOn(machine, system.WATCHDOG_DROP_IN), system.WATCHDOG_DROP_IN_TEXT, {
      mode: 0o644,
    });
    say("The hardware watchdog runs from the next boot.");
  }
  tellKey(draft, config, prompter !== undefined, say);
  if (isService) tellOfModemManager(machine, config, say);
  if (isService) await startService(machine, config, options.start ?? true, say);
  else say(printable(`To run it: windstrip run ${file}`));
  if (changesBoot) say("The LEDs light after a reboot: sudo reboot");
  else if (boot.length > 0)
    say("The boot files are as they were. To change them: sudo windstrip setup --boot-settings");
}

function takeFlags(draft: Draft, options: SetupOptions): void {
  const { server = draft.value("lwm2m.server"), endpoint, pskIdentity, pskKeyFile } = options;
  const simple = omitUndefined({
    "strip.pixels": options.leds ? (options.pixels ?? "null") : options.pixels,
    "strip.gpio": options.gpio,
    "strip.colourOrder": options.colourOrder,
    "strip.leds": options.leds,
    "lwm2m.endpoint": endpoint,
  });
  const settings = [
    ...(options.driver ? newChoice(draft, "strip.driver", options.driver, DRIVER_CHOICES) : []),
    ...(options.source ? newChoice(draft, "wind.source", options.source, SOURCE_CHOICES) : []),
    ...Object.entries(simple).map(([key, text = ""]) => typedSetting(key, text)),
    ...(options.metered ? [METERED_LIFETIME] : []),
    ...(options.set ?? []).map(settingOf),
  ];
  if ((options.server ?? pskIdentity ?? pskKeyFile) === undefined) return draft.change(settings);
  if (server === undefined) throw new UsageError("a key needs a server: add --server");
  draft.change(settings, {
    server,
    endpoint: endpoint ?? defaultEndpoint(draft),
    identity: pskIdentity,
    key: pskKeyFile && readGivenKey(pskKeyFile),
  });
}

/** The key comes first, so that no power cut leaves a file that names a missing one. */
async function saveFiles(draft: Draft, group: number | undefined, say: Say): Promise<void> {
  const { file, keyFile, key, text, original } = draft;
  const access = { mode: group === undefined ? 0o600 : 0o640, groupId: group };
  if (key) await system.install(keyFile, `${key.hex}\n`, access);
  if (original !== undefined && original !== text)
    await system.install(`${file}.bak`, original, { mode: 0o600 });
  await system.install(file, text, access);
  // Files from `fleet add` arrive closed to all but their owner.
  for (const each of loadConfig({ file, env: {}, checking: true }).origin.copies.keys()) {
    if (group === undefined || path.dirname(each) !== path.dirname(file) || !existsSync(each))
      continue;
    await chown(each, process.getuid?.() ?? 0, group);
    await chmod(each, access.mode);
  }
  say(printable(`Wrote ${file}.`));
}

async function changeBoot(
  machine: Machine,
  changes: readonly BootChange[],
  say: Say,
): Promise<void> {
  for (const { file, text } of changes) {
    const copy = await system.keepOriginal(pathOn(machine, file));
    await system.install(pathOn(machine, file), text, system.BOOT_FILE);
    say(`Changed ${file}. The original is ${path.basename(copy)}, beside it.`);
  }
}

/** Flags may come from a script whose output is kept, so only a person is shown the key. */
function tellKey(draft: Draft, { lwm2m }: Config, isPerson: boolean, say: Say): void {
  if (!draft.key?.isRandom) return;
  say(
    "Enter this in the server (in Leshan, under Security):",
    printable(`  endpoint  ${lwm2m.endpoint}`),
    printable(`  identity  ${draft.value("lwm2m.psk.identity")}`),
    printable(`  key       ${isPerson ? draft.key.hex : `in ${draft.keyFile}`}`),
  );
}

function tellOfModemManager(machine: Machine, config: Config, say: Say): void {
  if (hasModemManager(machine)) return;
  const name = modemInterface(machine);
  const user = keyNeedingModemManager(config) ?? (name && `The modem ${name}`);
  if (user) say(printable(`${user} needs ModemManager. To install it: ${INSTALL_MODEM_MANAGER}`));
}

async function startService(
  machine: Machine,
  { strip }: Config,
  start: boolean,
  say: Say,
): Promise<void> {
  const dropIn = pathOn(machine, system.PWM_DROP_IN);
  if (usesPwmDriver(strip)) await system.install(dropIn, system.PWM_DROP_IN_TEXT, { mode: 0o644 });
  else await rm(dropIn, { force: true });
  if (!start)
    return say(
      `To start it: sudo systemctl daemon-reload && sudo systemctl enable --now ${SERVICE}`,
    );
  if ((await serviceState(machine)) === undefined) {
    throw new Error(
      `${SERVICE}.service is not installed: install the Debian package, then run setup again`,
    );
  }
  await machine.systemctl("daemon-reload");
  await machine.systemctl("enable", SERVICE);
  await machine.systemctl("restart", SERVICE).catch((cause: unknown) => {
    throw new Error("the service did not start. To learn why: sudo windstrip doctor", { cause });
  });
  say("The service runs, and starts at every boot. To check it: sudo windstrip doctor");
}
