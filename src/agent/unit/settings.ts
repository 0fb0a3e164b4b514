import { isDeepStrictEqual } from "node:util";
import { checksum, type Logger } from "../../host/index.js";
import { badRequest, type Participant, type Storage } from "../../lwm2m/index.js";
import type { Tuning } from "../../wind/index.js";
import { checkDisplay, checkTuning, reasonOf } from "../config/index.js";
import type { Checked, Config, Display } from "../config/index.js";

export interface Light {
  readonly on: boolean;
  /** Per cent. */
  readonly dimmer: number;
}

export const FULL_LIGHT: Light = { on: true, dimmer: 100 };

/** All that a server can change, under the name of the file's block that it overrides. */
export interface Settings {
  readonly display: {
    readonly layout: Display;
    /** By segment ID. A segment not listed is fully on. */
    readonly lights: Readonly<Record<number, Light>>;
  };
  /** `colour` is empty unless it overrides the meter. */
  readonly strip: Light & { readonly colour: string };
  readonly wind: Tuning;
  readonly link: { readonly collectionPeriodSeconds: number };
}

type Block = keyof Settings;
const BLOCKS: readonly Block[] = ["display", "strip", "wind", "link"];

/** A block as servers have left it, and what the file said when they did. */
type Changes = { [B in Block]?: { readonly file: object; readonly value: Settings[B] } };

const SECTION = "agent.settings";
const BACKUP_SECTION = "agent.settings.replaced";
const GATEWAY_SECTION = "agent.gateway";

/** A new secret is no reason to drop remote changes, and no trace of one belongs in the state. */
const SECRET_KEYS = ["token", "apiKey", "accessCode1", "accessCode2", "oidc", "password"];

function fileSettings({ display, strip, wind }: Config): Settings {
  const { pollIntervalSeconds, ageLimitSeconds, stationCode } = wind;
  return {
    display: { layout: display, lights: {} },
    strip: { on: true, dimmer: Math.round(strip.brightness), colour: "" },
    wind: { pollIntervalSeconds, ageLimitSeconds, stationCode },
    link: { collectionPeriodSeconds: 0 },
  };
}

/** What tells that the user has edited a block: the display itself, else a checksum for each key. */
function markOf(config: Config, block: Block): object {
  if (block === "display") return config.display;
  const entries = Object.entries(config[block]).filter(
    ([key, value]) => value !== undefined && !SECRET_KEYS.includes(key),
  );
  return Object.fromEntries(entries.map(([key, value]) => [key, checksum(JSON.stringify(value))]));
}

export function accepted<T>(checked: Checked<T>): T {
  if (!checked.ok) throw badRequest(reasonOf(checked.faults));
  return checked.value;
}

/**
 * The settings in force: the file's, under the changes that servers have made. Handlers replace
 * `draft`, which is checked as a whole once a request has been staged.
 */
export class SettingsStore implements Participant {
  current: Settings;
  draft: Settings;
  #config: Config;
  #draftConfig: Config;
  #replaced: Changes = {};
  #newlyReplaced: Changes = {};
  #afterwards: (() => void)[] = [];
  /** Further sections that the transaction stores. */
  #alsoSaved: Record<string, unknown> = {};

  constructor(
    config: Config,
    private readonly storage: Storage,
    private readonly log: Logger,
    private readonly onChange: (previous: Settings) => void,
  ) {
    this.#config = this.#draftConfig = config;
    this.current = this.draft = fileSettings(config);
  }

  /** Takes up what was stored. A disk that takes no writes is no reason not to start. */
  async open(): Promise<void> {
    const read = (section: string): Changes => {
      const stored = this.storage.read(section) as { format: number; blocks: Changes } | undefined;
      if (stored && stored.format !== 1) {
        throw new Error(
          `the stored settings have format ${stored.format}: install a newer version`,
        );
      }
      return stored?.blocks ?? {};
    };
    this.#replaced = read(BACKUP_SECTION);
    this.#stage(this.#config, read(SECTION));
    if (Object.keys(this.#newlyReplaced).length > 0) {
      await this.storage.write(this.save()).catch((error: Error) => this.log.warn(error.message));
    }
    this.#adopt();
  }

  /** Within a transaction: the file has been read again. */
  stageFile(config: Config): void {
    this.#stage(config, this.#changes(this.#config, this.current));
  }

  /** Within a transaction: drops all remote changes. */
  stageReset(): void {
    this.#stage(this.#config, {});
    this.#alsoSaved = { [GATEWAY_SECTION]: undefined };
  }

  /** Tells which configuration from uuApp was taken last. */
  get gatewayMark(): string | undefined {
    return (this.storage.read(GATEWAY_SECTION) as { mark: string } | undefined)?.mark;
  }

  /** Within a transaction, so that it is stored together with that configuration or not at all. */
  stageGatewayMark(mark: string): void {
    this.#alsoSaved = { [GATEWAY_SECTION]: { format: 1, mark } };
  }

  edit<B extends Block>(block: B, changes: Partial<Settings[B]>): void {
    this.draft = { ...this.draft, [block]: { ...this.draft[block], ...changes } };
  }

  editLayout(changes: Partial<Display>): void {
    this.edit("display", { layout: { ...this.draft.display.layout, ...changes } });
  }

  /** Within a transaction: an effect that is not stored, and must follow only if all else holds. */
  afterwards(effect: () => void): void {
    this.#afterwards.push(effect);
  }

  begin(): void {
    this.#afterwards = [];
    this.#alsoSaved = {};
    this.draft = this.current;
    this.#draftConfig = this.#config;
    this.#newlyReplaced = {};
  }

  validate(): void {
    const { display, wind } = this.draft;
    if (display !== this.current.display) {
      const layout = accepted(checkDisplay(display.layout, this.#draftConfig.strip.pixels));
      const lights = layout.segments.flatMap(({ id }) => {
        const light = display.lights[id];
        return light && !isDeepStrictEqual(light, FULL_LIGHT) ? [[id, light] as const] : [];
      });
      this.edit("display", { layout, lights: Object.fromEntries(lights) });
    }
    if (wind !== this.current.wind) {
      this.edit("wind", accepted(checkTuning(wind, this.#draftConfig.wind.source)));
    }
  }

  save(): Record<string, unknown> {
    if (this.draft === this.current && Object.keys(this.#newlyReplaced).length === 0)
      return this.#alsoSaved;
    const section = (blocks: Changes): unknown =>
      Object.keys(blocks).length > 0 ? { format: 1, blocks } : undefined;
    return {
      ...this.#alsoSaved,
      [SECTION]: section(this.#changes(this.#draftConfig, this.draft)),
      [BACKUP_SECTION]: section({ ...this.#replaced, ...this.#newlyReplaced }),
    };
  }

  /** The strip moves only now, when the change is safely on disk. */
  finish(): void {
    const previous = this.current;
    this.#adopt();
    if (previous !== this.current) this.onChange(previous);
    for (const effect of this.#afterwards) effect();
  }

  #adopt(): void {
    this.current = this.draft;
    this.#config = this.#draftConfig;
    this.#replaced = { ...this.#replaced, ...this.#newlyReplaced };
    for (const block of Object.keys(this.#newlyReplaced)) {
      const cause =
        block === "display" && !layoutFits(this.#config, this.#newlyReplaced)
          ? "the strip has become too short, so the file's display"
          : `the file's "${block}" block has changed, so it`;
      this.log.warn(
        `${cause} replaces the settings made remotely; they are kept as "${BACKUP_SECTION}" in state.json`,
      );
    }
  }

  #changes(config: Config, settings: Settings): Changes {
    const file = fileSettings(config);
    const changed = BLOCKS.filter((block) => !isDeepStrictEqual(settings[block], file[block]));
    return Object.fromEntries(
      changed.map((block) => [block, { file: markOf(config, block), value: settings[block] }]),
    );
  }

  #stage(config: Config, changes: Changes): void {
    this.#draftConfig = config;
    this.draft = fileSettings(config);
    for (const block of BLOCKS) {
      const change = changes[block];
      if (!change) continue;
      if (stillApplies(config, block, changes)) this.edit(block, change.value);
      else this.#newlyReplaced = { ...this.#newlyReplaced, [block]: change };
    }
  }
}

function layoutFits(config: Config, changes: Changes): boolean {
  return checkDisplay(changes.display?.value.layout, config.strip.pixels).ok;
}

function stillApplies(config: Config, block: Block, changes: Changes): boolean {
  if (block !== "display") {
    // Only the stored keys count, so one that a later version adds does not look like an edit.
    const now = new Map(Object.entries(markOf(config, block)));
    return Object.entries(changes[block]?.file ?? {}).every(([key, sum]) => now.get(key) === sum);
  }
  // Checking fills in defaults, so one that a later version adds does not look like an edit.
  const file = checkDisplay(changes.display?.file, config.strip.pixels);
  return layoutFits(config, changes) && file.ok && isDeepStrictEqual(file.value, config.display);
}
