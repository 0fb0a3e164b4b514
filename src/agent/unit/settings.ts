import { ignore, messageOf } from "../../base/index.js";
import type { Logger, StateFile } from "../../host/index.js";
import type { Tuning } from "../../wind/index.js";
import { checkDisplay, checkLabel, checkTuning, reasonOf } from "../config/index.js";
import type { Checked, Config, Display, LoadedConfig } from "../config/index.js";
import {
  ageLimitFollows,
  readSentPatch,
  viewOf,
  withPatch,
  withSent,
  type SentPatch,
} from "../config/remote/index.js";
import type { World } from "../world.js";
import { fileState, settingsOf, withEdits, type Settings, type State } from "./remote/state.js";
import {
  BACKUP_SECTION,
  decode,
  encode,
  encodeBackup,
  patchesOf,
  salvage,
} from "./remote/stored.js";
import type { Replaced, Sections } from "./remote/stored.js";
import { trialAfter, undone, type Demands, type Trial } from "./remote/trial.js";
import { Vault } from "./remote/vault.js";

export { FULL_LIGHT, type Light, type Settings } from "./remote/state.js";

const GATEWAY_SECTION = "agent.gateway";
/** A trial begins anew at a start, unless the change looks like the cause of the starts. */
const MAX_TRIAL_STARTS = 2;

export interface SettingsOptions {
  readonly storage: Pick<StateFile, "read" | "write" | "isClosed">;
  readonly world: World;
  /** Makes the error with which a bad change is refused. */
  readonly refusal: (reason: string) => Error;
  readonly onChange: (previous: Settings, previousConfig: Config) => void;
}

/** What one transaction has gathered besides the draft. */
interface Staged {
  state: State;
  tuning: Partial<Tuning>;
  /** With `working` if it may go on trial. */
  readonly patches: { readonly sent: SentPatch; readonly working?: Demands }[];
  replaced: readonly Replaced[];
  sections: Sections;
  readonly effects: (() => void)[];
  /** The change takes effect although the disk does not hold it. */
  unsaved?: boolean;
}

/**
 * The settings in force: the file's, under the changes that servers have made. It takes part in the
 * client's transactions: handlers stage changes, which are then checked and stored as a whole.
 */
export class SettingsStore {
  draft: Settings;
  #state: State;
  #staged: Staged;
  /** What the backup lacks because the disk refused it. */
  #owed: readonly Replaced[] = [];
  readonly #vault: Vault;
  readonly #log: Logger;

  constructor(
    file: LoadedConfig,
    private readonly options: SettingsOptions,
  ) {
    this.#state = fileState(file);
    this.#vault = new Vault(file.config.stateDir, options.world);
    this.#log = options.world.log.part("settings");
    this.#staged = this.#fresh();
    this.draft = this.current;
  }

  get current(): Settings {
    return this.#state.settings;
  }

  get config(): Config {
    return this.#state.patched.config;
  }

  get fileConfig(): Config {
    return this.#state.patched.file.config;
  }

  get trial(): Trial | undefined {
    return this.#state.trial;
  }

  /** Why the last patch was undone, until the next one comes. */
  get reason(): string | undefined {
    return this.#state.reason;
  }

  get ageLimitFollows(): boolean {
    return ageLimitFollows(this.#state.patched);
  }

  /** All that a server may set, as JSON in the file's keys, with secrets masked. */
  get text(): string {
    return JSON.stringify(viewOf(this.#state.patched));
  }

  /** Takes up what was stored. A disk that takes no writes is no reason not to start. */
  async open(): Promise<void> {
    const { storage } = this.options;
    this.#vault.open();
    this.#stageStored(this.#state.patched.file, (section) => storage.read(section));
    const { state, replaced } = this.#staged;
    const { trial } = state;
    if (trial && trial.starts >= MAX_TRIAL_STARTS) {
      this.#stageUndone(
        state,
        trial,
        `the unit restarted ${trial.starts + 1} times during the trial`,
      );
    } else if (trial) {
      this.#stage({ ...state, trial: { ...trial, starts: trial.starts + 1 } });
    }
    const store = (): Promise<boolean | undefined> =>
      storage.write(this.save()).then(
        () => true,
        (error: unknown) => void this.#log.warn(messageOf(error)),
      );
    // Secrets that could not be read may be there at the next start, so their loss is not stored.
    const isStored =
      (!trial && replaced.length === 0) || (!this.#vault.hasMissed && (await store()));
    this.#staged.unsaved = !isStored;
    this.#adopt();
    for (const effect of this.#staged.effects) effect();
  }

  /** Within a transaction: the file has been read again. */
  stageFile(file: LoadedConfig): void {
    const sections = encode(this.#state, this.#vault);
    this.#stageStored(file, (section) => sections[section]);
  }

  /** Within a transaction: drops all remote changes. */
  stageReset(): void {
    this.#stage(fileState(this.#state.patched.file));
    this.stageSections({ [GATEWAY_SECTION]: undefined });
  }

  /** Within a transaction: a server's merge patch, which goes on trial if it is risky. */
  stagePatch(text: string, working: Demands): void {
    const sent = this.#accepted(readSentPatch(text, viewOf(this.#state.patched)));
    this.#staged.patches.push({ sent, working });
  }

  /** Within a transaction: keys that a resource of their own sets, and that need no trial. */
  stageKeys(sent: SentPatch): void {
    this.#staged.patches.push({ sent });
  }

  /** Within a transaction: ends the trial, and undoes its changes if there is a reason to. */
  stageVerdict(reason: string | undefined, { unsaved = false } = {}): void {
    const { trial } = this.#state;
    if (!trial) return;
    this.#staged.unsaved = unsaved;
    if (reason !== undefined) return this.#stageUndone(this.#state, trial, reason);
    this.#stage({ ...this.#state, trial: undefined });
    this.afterwards(() => this.#log.info("the new settings have passed their trial"));
  }

  /** Within a transaction: further sections, which are stored with it or not at all. */
  stageSections(sections: Sections): void {
    Object.assign(this.#staged.sections, sections);
  }

  /** Tells which configuration from uuApp was taken last. */
  get gatewayMark(): string | undefined {
    return (this.options.storage.read(GATEWAY_SECTION) as { mark: string } | undefined)?.mark;
  }

  /** Within a transaction, so that it is stored together with that configuration or not at all. */
  stageGatewayMark(mark: string): void {
    this.stageSections({ [GATEWAY_SECTION]: { format: 1, mark } });
  }

  edit<B extends Exclude<keyof Settings, "labels">>(block: B, changes: Partial<Settings[B]>): void {
    this.draft = { ...this.draft, [block]: { ...this.draft[block], ...changes } };
    if (block === "wind") Object.assign(this.#staged.tuning, changes);
  }

  editLayout(changes: Partial<Display>): void {
    this.edit("display", { layout: { ...this.draft.display.layout, ...changes } });
  }

  /** Names an instance such as `3346/0`. Undefined or empty returns it to its own name. */
  editLabel(instance: string, text: string | undefined): void {
    const others = Object.entries(this.draft.labels).filter(([key]) => key !== instance);
    const label = text ? [[instance, this.#accepted(checkLabel(text))] as const] : [];
    this.draft = { ...this.draft, labels: Object.fromEntries([...others, ...label]) };
  }

  /** Within a transaction: an effect that is not stored, and must follow only if all else holds. */
  afterwards(effect: () => void): void {
    this.#staged.effects.push(effect);
  }

  begin(): void {
    this.#staged = this.#fresh();
    this.draft = this.current;
  }

  validate(): void {
    const { state, patches, tuning } = this.#staged;
    const { draft } = this;
    if (draft === state.settings && patches.length === 0) return;
    let { patched, trial, reason } = state;
    for (const { sent, working } of patches) {
      const next = this.#accepted(withSent(patched, sent));
      if (working) [trial, reason] = [trialAfter(trial, patched, next, working), undefined];
      patched = next;
    }
    const { source } = patched.config.wind;
    const before = state.settings;
    const tuned =
      draft.wind === before.wind ? draft.wind : this.#accepted(checkTuning(draft.wind, source));
    const edits = {
      layout:
        draft.display.layout === before.display.layout
          ? undefined
          : this.#accepted(checkDisplay(draft.display.layout, patched.config.strip.pixels)),
      dimmer: draft.strip.dimmer === before.strip.dimmer ? undefined : draft.strip.dimmer,
      tuning: Object.fromEntries(Object.entries(tuned).filter(([key]) => key in tuning)),
    };
    patched = this.#accepted(withEdits(patched, edits));
    this.#stage({ patched, trial, reason, settings: settingsOf(patched.config, draft, before) });
  }

  commit(): Promise<void> | undefined {
    const { state, unsaved } = this.#staged;
    const isStored = !unsaved && !this.options.storage.isClosed;
    return !isStored || state === this.#state ? undefined : this.#vault.keep(patchesOf(state));
  }

  save(): Sections {
    const { state, replaced, sections, unsaved } = this.#staged;
    if (unsaved) return {};
    if (state === this.#state) return sections;
    const backup = encodeBackup(
      (section) => this.options.storage.read(section),
      [...this.#owed, ...replaced],
    );
    return { ...sections, ...encode(state, this.#vault), ...backup };
  }

  /** The strip moves only now, when the change is safely on disk. */
  finish(): void {
    const previous = this.#state;
    this.#adopt();
    if (previous !== this.#state) this.options.onChange(previous.settings, previous.patched.config);
    for (const effect of this.#staged.effects) effect();
  }

  #fresh(): Staged {
    return { state: this.#state, tuning: {}, patches: [], replaced: [], sections: {}, effects: [] };
  }

  #stage(state: State): void {
    this.#staged.state = state;
    this.draft = state.settings;
  }

  #stageStored(file: LoadedConfig, read: (section: string) => unknown): void {
    const { state, replaced } = decode(file, read, this.#vault);
    // These are the file's own, or were told when the change was made.
    this.#stage({ ...state, patched: { ...state.patched, warnings: [] } });
    this.#staged.replaced = replaced;
  }

  #stageUndone({ patched, settings }: State, trial: Trial, reason: string): void {
    const least = withPatch(patched, undone(patched.patch, trial));
    // What was changed meanwhile may need the change that goes, as a layout needs its strip.
    const before = least.ok ? least.value : salvage(patched.file, trial.before, new Map());
    this.#stage({ patched: before, settings: settingsOf(before.config, settings), reason });
    this.afterwards(() => this.#log.warn(`the new settings are undone: ${reason}`));
  }

  #adopt(): void {
    const { state, replaced, unsaved } = this.#staged;
    if (state.patched !== this.#state.patched) {
      for (const { path, cause, remedy } of state.patched.warnings)
        this.#log.warn(`${path}: ${cause} - ${remedy}`);
    }
    if (state !== this.#state) this.#owed = unsaved ? [...this.#owed, ...replaced] : [];
    this.#state = state;
    this.draft = state.settings;
    for (const { cause } of replaced) {
      this.#log.warn(
        `${cause} replaces the settings made remotely; they are kept as "${BACKUP_SECTION}" in state.json`,
      );
    }
    // Only a state that is on disk tells which secrets are spent. The next change tries again.
    if (!unsaved && !this.options.storage.isClosed)
      this.#vault.keepOnly(patchesOf(state)).catch(ignore);
  }

  #accepted<T>(checked: Checked<T>): T {
    if (!checked.ok) throw this.options.refusal(reasonOf(checked.faults));
    return checked.value;
  }
}
