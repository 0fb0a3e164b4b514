import semver from "semver";
import { describeResult, type PackageInfo } from "../../firmware/index.js";
import { hasCode } from "../errors.js";
import { FirmwarePath, ResultValue, StateValue } from "../firmware-resources.js";
import { MAX_OPEN_REQUESTS } from "../leshan/rest.js";
import { opaqueNode, type RemoteUnit } from "../leshan/unit.js";
import type { FleetChange, UnitOutcome } from "./change.js";
import type { Deadline } from "./deadline.js";

export interface Firmware {
  readonly manifest: PackageInfo["manifest"];
  /** The package to push, or the address from which units pull it. */
  readonly source: Buffer | string;
  /** Also bring it to units that run a later version. */
  readonly downgrade: boolean;
}

/** A signed package, through object 5. */
export function firmwareChange({ manifest, source, downgrade }: Firmware): FleetChange {
  const delivery = typeof source === "string" ? source : opaqueNode(FirmwarePath.package, source);
  const stateOf = async (unit: RemoteUnit): Promise<number> =>
    Number(await unit.read(FirmwarePath.state));
  /** A file for another installer has a version of its own, which releases up to 0.2.0 do not show. */
  const versionOf = async (unit: RemoteUnit): Promise<string | undefined> => {
    if (manifest.agent) return unit.read(FirmwarePath.version);
    const version = await unit.read(FirmwarePath.payloadVersion).catch((error: unknown) => {
      if (!hasCode(error, "refused")) throw error;
    });
    // A Leshan that lacks the object's definition gives hexadecimal digits.
    return version && semver.valid(version) ? version : undefined;
  };
  const versionFault = async (unit: RemoteUnit): Promise<string | undefined> => {
    const version = await versionOf(unit);
    if (version === undefined && !manifest.agent) return undefined;
    return version === manifest.version ? undefined : `it runs ${version}`;
  };

  async function survey(unit: RemoteUnit): Promise<UnitOutcome> {
    const state = await stateOf(unit);
    if (Number.isNaN(state)) return { verdict: "skipped", reason: "it has no Firmware Update" };
    // The other installer may have rolled its file back, which the unit cannot see.
    if (state === StateValue.updating || (downgrade && !manifest.agent)) return { verdict: "due" };
    const version = (await versionOf(unit)) ?? "";
    if (!downgrade && semver.valid(version) && semver.gt(version, manifest.version)) {
      return { verdict: "unchanged", reason: `it runs the later ${version}` };
    }
    // Nothing that a server can read shows which keys a unit trusts.
    return { verdict: version === manifest.version && !manifest.keys ? "unchanged" : "due" };
  }

  async function outcomeOf(unit: RemoteUnit, failure: number): Promise<UnitOutcome> {
    // A package that retires its own signer's key is refused by each unit that has installed it.
    const endsItsKey =
      failure === ResultValue.untrusted && manifest.keys?.retire.includes(manifest.keyId);
    if (endsItsKey && !(await versionFault(unit))) {
      return { verdict: "unchanged", reason: "it does not trust the key that is to be retired" };
    }
    const reason = `${describeResult(failure)} (Update Result ${failure})`;
    return { verdict: failure === ResultValue.deferred ? "skipped" : "failed", reason };
  }

  /** Resolves with an outcome only if the unit refuses the package at once. */
  async function deliver(
    unit: RemoteUnit,
    state: number,
    deadline: Deadline,
  ): Promise<UnitOutcome | void> {
    const isPulling =
      state === StateValue.downloading && (await unit.read(FirmwarePath.packageUri)) === delivery;
    if (isPulling) return;
    // What it holds may be another package of the same version.
    if (state !== StateValue.idle) await unit.write(FirmwarePath.packageUri, "");
    try {
      if (typeof delivery === "string") await unit.write(FirmwarePath.packageUri, delivery);
      else await unit.push(FirmwarePath.package, delivery, deadline.secondsLeft);
    } catch (error) {
      // Only the answer may be lost, or a proxy may have tired of a push that Leshan goes on with.
      const isUnderWay =
        hasCode(error, "unanswered", "unreachable") &&
        (await deadline.until("its State", () => stateOf(unit))) !== StateValue.idle;
      if (isUnderWay) return;
      const result = hasCode(error, "refused") ? Number(await unit.read(FirmwarePath.result)) : 0;
      if (result > ResultValue.succeeded) return outcomeOf(unit, result);
      throw error;
    }
  }

  /** Takes the unit one step on. Undefined while there is no outcome. */
  async function advance(unit: RemoteUnit): Promise<UnitOutcome | undefined> {
    const state = await stateOf(unit);
    if (state === StateValue.downloading || state === StateValue.updating) return undefined;
    const result = Number(await unit.read(FirmwarePath.result));
    if (result > ResultValue.succeeded) return outcomeOf(unit, result);
    if (state === StateValue.downloaded) return install(unit);
    const fault =
      result === ResultValue.succeeded ? await versionFault(unit) : "it dropped the package";
    return fault ? { verdict: "failed", reason: fault } : { verdict: "changed" };
  }

  async function install(unit: RemoteUnit): Promise<UnitOutcome | undefined> {
    const held = await unit.read(FirmwarePath.packageVersion);
    if (held && held !== manifest.version) {
      return { verdict: "failed", reason: `it fetched ${held}, not ${manifest.version}` };
    }
    await unit.execute(FirmwarePath.update).catch(async (error: unknown) => {
      // With autoUpdate it may have begun by itself.
      if (!hasCode(error, "refused") || (await stateOf(unit)) === StateValue.downloaded)
        throw error;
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
        wasUpdating ||= now === StateValue.updating;
        return now === StateValue.updating ? undefined : now;
      });
      if (wasUpdating && (await survey(unit)).verdict === "unchanged")
        return { verdict: "changed" };
      const refusal = await deliver(unit, state, deadline);
      return refusal ?? deadline.until("the update's result", () => advance(unit));
    },
  };
}
