import semver from "semver";
import { describeResult, type PackageInfo } from "../../firmware/index.js";
import { hasCode } from "../errors.js";
import { MAX_OPEN_REQUESTS } from "../leshan/rest.js";
import { opaqueNode, type Unit } from "../leshan/unit.js";
import type { FleetChange, UnitOutcome } from "./change.js";
import type { Deadline } from "./deadline.js";

const VERSION = "/3/0/3";
const PACKAGE = "/5/0/0";
const PACKAGE_URI = "/5/0/1";
const UPDATE = "/5/0/2";
const STATE = "/5/0/3";
const RESULT = "/5/0/5";
const PACKAGE_VERSION = "/5/0/7";

const State = { idle: 0, downloading: 1, downloaded: 2, updating: 3 };
const Result = { initial: 0, succeeded: 1, untrusted: 5, deferred: 11 };

export interface Firmware {
  readonly manifest: PackageInfo["manifest"];
  /** The package to push, or the address from which units pull it. */
  readonly source: Buffer | string;
  /** Also bring it to units that run a later version. */
  readonly downgrade: boolean;
}

/** A signed package, through object 5. */
export function firmwareChange({ manifest, source, downgrade }: Firmware): FleetChange {
  const delivery = typeof source === "string" ? source : opaqueNode(PACKAGE, source);
  const stateOf = async (unit: Unit): Promise<number> => Number(await unit.read(STATE));
  /** A file for another installer leaves Firmware Version as it is. */
  const versionFault = async (unit: Unit): Promise<string | undefined> => {
    const version = manifest.agent ? await unit.read(VERSION) : manifest.version;
    return version === manifest.version ? undefined : `it runs ${version}`;
  };

  async function survey(unit: Unit): Promise<UnitOutcome> {
    const state = await stateOf(unit);
    if (Number.isNaN(state)) return { verdict: "skipped", reason: "it has no Firmware Update" };
    if (state === State.updating || !manifest.agent) return { verdict: "due" };
    const version = (await unit.read(VERSION)) ?? "";
    if (!downgrade && semver.valid(version) && semver.gt(version, manifest.version)) {
      return { verdict: "unchanged", reason: `it runs the later ${version}` };
    }
    // Nothing that a server can read shows which keys a unit trusts.
    return { verdict: version === manifest.version && !manifest.keys ? "unchanged" : "due" };
  }

  async function outcomeOf(unit: Unit, failure: number): Promise<UnitOutcome> {
    // A package that retires its own signer's key is refused by each unit that has installed it.
    const endsItsKey =
      failure === Result.untrusted && manifest.keys?.retire.includes(manifest.keyId);
    if (endsItsKey && !(await versionFault(unit))) {
      return { verdict: "unchanged", reason: "it does not trust the key that is to be retired" };
    }
    const reason = `${describeResult(failure)} (Update Result ${failure})`;
    return { verdict: failure === Result.deferred ? "skipped" : "failed", reason };
  }

  /** Resolves with an outcome only if the unit refuses the package at once. */
  async function deliver(
    unit: Unit,
    state: number,
    deadline: Deadline,
  ): Promise<UnitOutcome | void> {
    const isPulling = state === State.downloading && (await unit.read(PACKAGE_URI)) === delivery;
    if (isPulling) return;
    // What it holds may be another package of the same version.
    if (state !== State.idle) await unit.write(PACKAGE_URI, "");
    try {
      if (typeof delivery === "string") await unit.write(PACKAGE_URI, delivery);
      else await unit.push(PACKAGE, delivery, deadline.secondsLeft);
    } catch (error) {
      // Only the answer may be lost, or a proxy may have tired of a push that Leshan goes on with.
      const isUnderWay =
        hasCode(error, "unanswered", "unreachable") &&
        (await deadline.until("its State", () => stateOf(unit))) !== State.idle;
      if (isUnderWay) return;
      const result = hasCode(error, "refused") ? Number(await unit.read(RESULT)) : 0;
      if (result > Result.succeeded) return outcomeOf(unit, result);
      throw error;
    }
  }

  /** Takes the unit one step on. Undefined while there is no outcome. */
  async function advance(unit: Unit): Promise<UnitOutcome | undefined> {
    const state = await stateOf(unit);
    if (state === State.downloading || state === State.updating) return undefined;
    const result = Number(await unit.read(RESULT));
    if (result > Result.succeeded) return outcomeOf(unit, result);
    if (state === State.downloaded) return install(unit);
    const fault = result === Result.succeeded ? await versionFault(unit) : "it dropped the package";
    return fault ? { verdict: "failed", reason: fault } : { verdict: "changed" };
  }

  async function install(unit: Unit): Promise<UnitOutcome | undefined> {
    const held = await unit.read(PACKAGE_VERSION);
    if (held && held !== manifest.version) {
      return { verdict: "failed", reason: `it fetched ${held}, not ${manifest.version}` };
    }
    await unit.execute(UPDATE).catch(async (error: unknown) => {
      // With autoUpdate it may have begun by itself.
      if (!hasCode(error, "refused") || (await stateOf(unit)) === State.downloaded) throw error;
    });
    return undefined;
  }

  return {
    // A push holds its request for minutes. More would use up their time in the queue for Leshan.
    atOnce: typeof source === "string" ? undefined : MAX_OPEN_REQUESTS,
    survey,
    relapse: async (unit) => {
      const fault = await versionFault(unit);
      return fault && `rolled back after its trial: ${fault}`;
    },
    async apply(unit, deadline) {
      let wasUpdating = false;
      const state = await deadline.until("the end of an earlier update", async () => {
        const now = await stateOf(unit);
        wasUpdating ||= now === State.updating;
        return now === State.updating ? undefined : now;
      });
      if (wasUpdating && (await survey(unit)).verdict === "unchanged")
        return { verdict: "changed" };
      const refusal = await deliver(unit, state, deadline);
      return refusal ?? deadline.until("the update's result", () => advance(unit));
    },
  };
}
