import { existsSync, rmSync, writeFileSync } from "node:fs";
import path from "node:path";
import { isDeepStrictEqual } from "node:util";
import {
  ConfigError,
  displayUnitOf,
  isBuiltInDriver,
  loadAppearance,
  loadConfig,
  renderConfig,
  SOURCE_CHOICES,
  segmentsIn,
} from "../../../agent/index.js";
import type { Config, Fault, LoadedConfig } from "../../../agent/index.js";
import { printable } from "../../../host/index.js";
import { draftError, KEY_FILE, randomKey, withFittingLayout } from "../../config/draft.js";
import { readGivenText } from "../../config/given.js";
import { serverUri, valueIn, withSettings, type Setting } from "../../config/editing.js";
import { loadWithModules } from "../../config/with-modules.js";
import { cannotWrite, UsageError } from "../../failure.js";

export function meansNoServer(answer: string): boolean {
  return /^(none|no|n|)$/i.test(answer.trim());
}

export interface ServerAnswers {
  /** As typed: a URI, a name, or `none`. */
  readonly server: string;
  readonly endpoint: string;
  readonly identity?: string;
  readonly key?: string;
}

/** The configuration while it is being set up. A change that is refused leaves it as it was. */
export class Draft {
  readonly original: string | undefined;
  /** Of the original, such as a code page that was guessed at. Saving would hide them. */
  readonly warnings: readonly Fault[];
  readonly keyFile: string;
  text: string;
  /** For the key file, where that is to change. */
  key: { readonly hex: string; readonly isRandom: boolean } | undefined;

  constructor(readonly file: string) {
    this.original = existsSync(file) ? readGivenText(file) : undefined;
    this.keyFile = path.join(path.dirname(file), KEY_FILE);
    const isLegacy = this.original !== undefined && valueIn(this.original, "gateway") !== undefined;
    // A fault of syntax is reported with its line, as no edit could mend it.
    this.warnings = this.original === undefined ? [] : loadAppearance({ file, env: {} }).warnings;
    this.text = isLegacy
      ? renderConfig({ from: file }).text
      : (this.original ?? renderConfig().text);
  }

  /** A single value, as it would be typed. */
  value(key: string): string | undefined {
    const value = valueIn(this.text, key);
    if (Array.isArray(value)) return value.join(",");
    return typeof value === "string" || typeof value === "number" ? String(value) : undefined;
  }

  /** @throws ConfigError */
  config(text = this.text, key = this.key): Config {
    const file = this.#writeAside(text, key);
    try {
      return loadConfig({ file, env: {}, checking: true }).config;
    } catch (error) {
      throw error instanceof ConfigError ? draftError(error.faults) : error;
    } finally {
      rmSync(file, { force: true });
    }
  }

  /**
   * Loads the modules' code, if the source or the driver is not built in.
   * @throws ConfigError if no module has that.
   */
  async load(): Promise<Pick<LoadedConfig, "config" | "modules">> {
    const config = this.config();
    const { wind, strip } = config;
    if (Object.hasOwn(SOURCE_CHOICES, wind.source) && isBuiltInDriver(strip.driver))
      return { config };
    const file = this.#writeAside(this.text, this.key);
    try {
      return await loadWithModules({ file, env: {}, checking: true });
    } catch (error) {
      if (!(error instanceof ConfigError)) throw error;
      // No answer could mend a module, and the service's firmware may bring one that is not here.
      if (error.faults.every(({ path }) => path.startsWith("modules."))) return { config };
      throw draftError(error.faults);
    } finally {
      rmSync(file, { force: true });
    }
  }

  #writeAside(text: string, key: Draft["key"]): string {
    // The key is written only once everything is known to be right.
    const inline = key
      ? withSettings(text, [
          ["lwm2m.psk.keyFile", undefined],
          ["lwm2m.psk.key", key.hex],
        ])
      : text;
    // It lies beside the real file, so that the paths in it mean the same.
    const file = path.join(path.dirname(this.file), `.draft-${process.pid}.json`);
    try {
      writeFileSync(file, inline, { mode: 0o600 });
    } catch (error) {
      throw cannotWrite(printable(this.file), error);
    }
    return file;
  }

  /** @throws ConfigError */
  change(settings: readonly Setting[], account?: ServerAnswers): void {
    const { keys = [], key = this.key } = account ? this.#keysOf(account) : {};
    const text = withFittingLayout(
      withSettings(withSettings(this.text, keys), [...settings, ...this.#segmentsAfter(settings)]),
    );
    this.config(text, key);
    [this.text, this.key] = [text, key];
  }

  /** The file's thresholds keep their meaning when its unit changes. */
  #segmentsAfter(settings: readonly Setting[]): Setting[] {
    const text = withSettings(this.text, settings);
    const [from, to] = [this.text, text].map((each) =>
      displayUnitOf(valueIn(each, "display.unit")),
    );
    const [before, after] = [this.text, text].map((each) => valueIn(each, "display.segments"));
    if (!from || !to || from === to || !before || !isDeepStrictEqual(before, after)) return [];
    const { display } = this.config();
    const segments = segmentsIn(to, display);
    if (typeof segments === "string") {
      throw new UsageError(`${segments}: set display.segments together with display.unit`);
    }
    return [["display.segments", segments]];
  }

  #keysOf({ server, endpoint, identity, key }: ServerAnswers): {
    keys: Setting[];
    key?: Draft["key"];
  } {
    const has = (name: string): boolean => valueIn(this.text, `lwm2m.${name}`) !== undefined;
    const without = (...names: string[]): Setting[] =>
      names.map((name) => [`lwm2m.${name}`, undefined]);
    if (meansNoServer(server)) {
      // Beside a bootstrap server, the credentials may be that one's.
      return { keys: has("server") ? without("server", "psk", "x509") : [] };
    }
    const keys: Setting[] = [
      ["lwm2m.server", serverUri(server)],
      ["lwm2m.endpoint", endpoint],
    ];
    if (!/^\s*coaps/i.test(serverUri(server))) {
      if (key === undefined && identity === undefined) {
        return { keys: [...keys, ...without("psk", "x509")] };
      }
      throw new UsageError("a key needs a server that begins with coaps://");
    }
    if (has("x509") && key === undefined) return { keys };
    const named = identity ?? this.value("lwm2m.psk.identity") ?? endpoint;
    // A key that the server knows must stay, wherever it is kept.
    if (has("psk") && key === undefined) return { keys: [...keys, ["lwm2m.psk.identity", named]] };
    keys.push(...without("x509"), ["lwm2m.psk", { identity: named, keyFile: KEY_FILE }]);
    if (key === undefined && existsSync(this.keyFile)) return { keys };
    return { keys, key: { hex: key ?? randomKey(), isRandom: key === undefined } };
  }
}
