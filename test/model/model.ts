// What must hold, worked out from what the unit has acknowledged and said, and from nothing within it.
import { readFileSync } from "node:fs";
import { expect } from "vitest";
import { AGE_LIMIT_MS, type Site } from "./site.js";

/** Less than this is a passing fault, which must undo nothing. */
const LASTING_TROUBLE_MS = 30_000;

/** Each setting that the commands change, by its path in the configuration. */
const SETTINGS = [
  "strip.brightness",
  "strip.pixels",
  "display.segments.0.colour",
  "device.timeZone",
  "device.serialNumber",
  "device.linkLossSeconds",
  "wind.url",
  "wind.token",
  "mqtt.url",
  "mqtt.password",
  "module.depth",
  "module.host",
  "module.token",
  "module.note",
] as const;

export type Values = { [S in (typeof SETTINGS)[number]]?: unknown };

const AS_THE_FILE = Symbol("whatever the file says");

interface Acknowledged {
  readonly value: unknown;
  /** Its patch changed the source or the LEDs, and may be undone. */
  readonly isRisky: boolean;
  /** How much had been logged by then, and how much trouble there had been. */
  readonly logged: number;
  readonly troubleMs: number;
}

const valueAt = (root, path: string) => path.split(".").reduce((value, key) => value?.[key], root);

export class Model {
  /** The station must not stay this one, or the firmware this version, since the wind was showing. */
  readonly mustGo = { url: undefined, version: undefined };
  readonly #acknowledged = new Map<string, Acknowledged>();
  /** What has been sent since the last reset, with or without an answer. */
  readonly #sent = new Set<unknown>();
  /** Settings that may be either way, as after a request that a power cut left unanswered. */
  readonly #inDoubt = new Set<string>();
  #secrets: string[] = [];
  readonly #erased: string[] = [];
  readonly #leaks: string[] = [];
  /** How much had been logged when the last update began. A rollback returns to then. */
  #loggedBeforeUpdate = Infinity;

  constructor(private readonly site: Site) {
    site.onStep = () => this.#checkEveryMoment();
    site.station.onLogin = (host, login) => {
      const owner = /-for-([a-z.]+)/.exec(login)?.[1] ?? host;
      const isErased = this.#erased.some((secret) => login.includes(secret));
      if (owner !== host || isErased) this.#leaks.push(`${host} was sent ${login}`);
    };
  }

  newSecret(host: string) {
    this.#secrets.push(`secret${this.#secrets.length + this.#erased.length}-for-${host}`);
    return this.#secrets.at(-1);
  }

  /** Sends a change of these values, and notes what its answer promises. */
  async change(values: Values, send: () => Promise<string>) {
    const { site } = this;
    const [logged, { troubleMs }] = [site.entries.length, site];
    const isRisky = ["wind.url", "wind.token", "strip.pixels", "module.host"].some(
      (name) => name in values,
    );
    for (const value of Object.values(values)) this.#sent.add(value);
    const code = await send();
    for (const [name, value] of Object.entries(values)) {
      if (code === "timeout") this.#inDoubt.add(name);
      if (code === "2.04") this.#acknowledged.set(name, { value, isRisky, logged, troubleMs });
    }
    if (code !== "2.04" && code !== "timeout") return code;
    if ("wind.url" in values) this.mustGo.url = undefined;
    return code;
  }

  /** For what a change leaves to the unit's own rules. */
  doubt(...names: (keyof Values)[]) {
    for (const name of names) this.#inDoubt.add(name);
  }

  /** An edited block replaces what was set remotely. */
  fileWins(...names: (keyof Values)[]) {
    for (const name of names) this.#acknowledged.delete(name);
  }

  reset(code: string) {
    if (code === "timeout") this.doubt(...SETTINGS);
    if (code !== "2.04") return;
    this.#erased.push(...this.#secrets.splice(0));
    for (const each of [this.#acknowledged, this.#sent, this.#inDoubt]) each.clear();
  }

  updateBegins() {
    this.#loggedBeforeUpdate = Math.min(this.#loggedBeforeUpdate, this.site.entries.length);
  }

  /** Call when no request is under way. */
  check() {
    const { site } = this;
    this.#checkEveryMoment();
    // While it says that its state is not in use, it is only held to bringing it back.
    if (!site.agent || site.agent.troubles.errorCodes.includes(18)) return;
    for (const name of SETTINGS) this.#checkSetting(name);
    for (const file of this.#erased.length > 0 ? site.storedFiles() : []) {
      const text = readFileSync(file, "latin1");
      const left = this.#erased.filter((secret) => text.includes(secret));
      expect(left, `${file} has outlived a reset`).toEqual([]);
    }
  }

  #checkSetting(name: string) {
    const { site } = this;
    const value = valueAt(site.values, name);
    const ofFile = valueAt(site.fileValues, name);
    const promise = this.#acknowledged.get(name);
    const wasInDoubt = this.#inDoubt.delete(name);
    const expected = promise && promise.value !== AS_THE_FILE ? promise.value : ofFile;
    if (!wasInDoubt && !(promise && value !== expected && this.#isLossSaid(name, promise))) {
      return expect(value, `${name} has changed unsaid`).toBe(expected);
    }
    expect([...this.#sent, ofFile, undefined], `${name} is back from nowhere`).toContain(value);
    // It may be an earlier change, which is itself on trial or may be rolled back.
    const earlier = { isRisky: true, logged: site.entries.length, troubleMs: -Infinity };
    this.#acknowledged.set(name, { ...earlier, value: value === ofFile ? AS_THE_FILE : value });
  }

  #isLossSaid(name: string, { isRisky, logged, troubleMs }: Acknowledged) {
    const { site } = this;
    const since = site.entries.slice(logged).map(({ message }) => message);
    const said = (pattern: RegExp) => since.some((line) => pattern.test(line));
    const hasCause = site.troubleMs - troubleMs >= LASTING_TROUBLE_MS;
    return (
      (isRisky && hasCause && said(/the new settings are undone/)) ||
      said(new RegExp(`dropped too: .*${name}`)) ||
      (logged >= this.#loggedBeforeUpdate && said(/(rolling back|leaving) version/))
    );
  }

  #checkEveryMoment() {
    const { site } = this;
    expect(this.#leaks).toEqual([]);
    if (!site.showsWind) return;
    const ageMs = site.clock.monotonicMs() - site.station.newestServedMs;
    expect(ageMs, "the age of the wind on the strip").toBeLessThanOrEqual(AGE_LIMIT_MS);
  }
}
