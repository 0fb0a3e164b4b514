// What a module's start, sources and drivers all get, and how its errors are put into words.
import { MASK, secretsInUrl } from "../../base/index.js";
import { printable } from "../../host/index.js";
import type { ModuleBasics, ModuleLog } from "../module.js";
import { asAgent } from "./code.js";
import { textOf } from "./slips.js";
import type { ModuleCode, PartSurroundings } from "./types.js";

const MAX_MESSAGE_LENGTH = 500;

export class Basics implements ModuleBasics {
  readonly log: ModuleLog;

  constructor(
    readonly name: string,
    readonly code: ModuleCode,
    private readonly around: PartSurroundings,
  ) {
    const log = around.log.part(name);
    const at = (level: keyof ModuleLog) => (message: unknown) =>
      asAgent(() => log[level](this.words(message)));
    this.log = { debug: at("debug"), info: at("info"), warn: at("warn"), error: at("error") };
  }

  /** A copy, so that the module cannot change what is in force. */
  get settings(): ModuleBasics["settings"] {
    return structuredClone(this.around.settingsOf(this.name) ?? {});
  }

  /** What the module itself gets. */
  get forModule(): ModuleBasics {
    const settings = (): ModuleBasics["settings"] => this.settings;
    return {
      get settings() {
        return settings();
      },
      log: this.log,
    };
  }

  /** One line without the module's secrets, fit for the log and for a server. */
  words(cause: unknown): string {
    const { settings } = this;
    const secrets = Object.entries(this.code.definition.config ?? {}).flatMap(([key, { type }]) => {
      const value = settings[key];
      if (typeof value !== "string") return [];
      if (type === "url") return secretsInUrl(value);
      return type === "secret" ? [value, encodeURIComponent(value)] : [];
    });
    const text = secrets.reduce((rest, each) => rest.replaceAll(each, MASK), textOf(cause));
    return printable(text.slice(0, MAX_MESSAGE_LENGTH));
  }
}
