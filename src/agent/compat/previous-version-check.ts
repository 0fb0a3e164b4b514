// Where a new version fails at something, the one before is asked whether it does better.
import path from "node:path";
import type { Environment } from "../../base/index.js";
import { copy, type Working } from "../../firmware/index.js";
import { StateFile } from "../../host/index.js";
import { CREDENTIALS_FOLDER } from "../core/accounts/copied-credentials.js";
import { filtered } from "../schema/values.js";
import { LEGACY_BLOCKS } from "./legacy/recognise.js";
import { blocksOf, runPreviousVersion, type PreviousVersion } from "./previous-version.js";

/** A driver that cannot work has said so by then. */
const DRIVER_SECONDS = 2;
/** What a server has set, such as the station, but no account. */
const SETTINGS_SECTIONS = ["agent.settings", "agent.gateway"];
const ACCOUNTS_SECTION = "lwm2m.accounts";

/** What every release's status has. */
interface ReleasedStatus {
  readonly uptimeSeconds: number;
  readonly strip: { readonly fault?: string };
  readonly wind: { readonly reading?: unknown };
  readonly servers: readonly { readonly shortServerId: number; readonly status: string }[];
}

export interface PreviousVersionCheck extends PreviousVersion {
  /** The copy of its state. */
  readonly savedState: string;
  readonly configFile: string;
  readonly about: Working;
}

/**
 * Release 0.1.0 does not record what worked under it. This tells which of the parts asked about do,
 * and lets it reach no server. In doubt, they do not.
 */
export async function checkPreviousVersion(check: PreviousVersionCheck): Promise<Working> {
  const { about } = check;
  let worked: Working = { driver: false, wind: false };
  await runPreviousVersion<ReleasedStatus>(check, {
    async prepare(stateDir) {
      const saved = await StateFile.open(check.savedState);
      const sections = SETTINGS_SECTIONS.map((name): [string, unknown] => [name, saved.read(name)]);
      await (await StateFile.open(stateDir)).write(Object.fromEntries(sections));
      // Other blocks would have it reach a server, take a port, or keep dark by a schedule.
      const blocks = ["wind", ...LEGACY_BLOCKS, ...(about.driver ? ["strip"] : [])];
      const quiet = about.wind ? {} : { wind: { source: "push" } };
      return { ...(await blocksOf(check.configFile, blocks)), ...quiet };
    },
    isDone({ uptimeSeconds, strip: { fault }, wind }) {
      const hasOpened = uptimeSeconds >= DRIVER_SECONDS;
      worked = {
        driver: about.driver && hasOpened && fault === undefined,
        wind: about.wind && (worked.wind || wind.reading !== undefined),
      };
      const knowsDriver = !about.driver || hasOpened || fault !== undefined;
      // One failed poll says too little, so the source has all the time that there is.
      return knowsDriver && (!about.wind || worked.wind);
    },
  });
  return worked;
}

export interface RegistrationCheck extends PreviousVersion {
  readonly configFile: string | undefined;
  /** The flags of `run` that this process was given. */
  readonly flags: readonly string[];
  readonly stateDir: string;
  readonly storage: Pick<StateFile, "read">;
  /** Whether a registration with this server counts. */
  readonly counts: (shortServerId: number) => boolean;
}

/** Whether it registers with today's accounts. It gets no LEDs and no source. In doubt, it does not. */
export async function previousVersionRegisters(check: RegistrationCheck): Promise<boolean> {
  let isRegistered = false;
  await runPreviousVersion<ReleasedStatus>(check, {
    flags: check.flags,
    // A variable may name the server or the key. Those of systemd are for this process alone.
    env: filtered(process.env, (name) => !/^(WATCHDOG_|NOTIFY_SOCKET$)/.test(name)) as Environment,
    async prepare(stateDir) {
      const accounts = { [ACCOUNTS_SECTION]: check.storage.read(ACCOUNTS_SECTION) };
      await (await StateFile.open(stateDir)).write(accounts);
      await copy(
        path.join(check.stateDir, CREDENTIALS_FOLDER),
        path.join(stateDir, CREDENTIALS_FOLDER),
      );
      return check.configFile === undefined ? {} : blocksOf(check.configFile, ["lwm2m"]);
    },
    isDone({ servers }) {
      isRegistered = servers.some(
        ({ shortServerId, status }) => status === "registered" && check.counts(shortServerId),
      );
      // It must not go on to a bootstrap, whose new keys would be thrown away with its folder.
      return isRegistered || servers.every(({ status }) => /^(failed|registered)$/.test(status));
    },
  });
  return isRegistered;
}
