import { isDeepStrictEqual } from "node:util";
import { isRecord, parseJson } from "../../base/index.js";
import { hasCode } from "../errors.js";
import type { RemoteUnit } from "../leshan/unit.js";
import type { FleetChange, UnitOutcome } from "./change.js";

const SETTINGS = "/26244/0/0";
const STATE = "/26244/0/1";
const REASON = "/26244/0/2";

/** A merge patch for Unit Settings. */
export function settingsChange(patch: Record<string, unknown>): FleetChange {
  return {
    async survey(unit) {
      const state = await unit.read(STATE);
      if (state === undefined) {
        return { verdict: "skipped", reason: "it has no Unit Settings: update its firmware" };
      }
      const has = state !== "trial" && holds(await settingsOf(unit), patch);
      return { verdict: has ? "unchanged" : "due" };
    },

    async apply(unit, deadline) {
      const trialEnd = (awaited: string): Promise<string> =>
        deadline.until(awaited, async () => {
          const state = await unit.read(STATE);
          return state === "trial" ? undefined : state;
        });
      // A Write during a trial would share that trial's fate.
      await trialEnd("the end of an earlier trial");
      const before = await settingsOf(unit);
      // A patch that arrives twice changes nothing more.
      await deadline.until("an answer to the Write", () =>
        unit.write(SETTINGS, JSON.stringify(patch)).then(() => true),
      );
      const first = await deadline.until("its State", () => unit.read(STATE));
      const state = first === "trial" ? await trialEnd("the end of its trial") : first;
      return deadline.until("its settings", async (): Promise<UnitOutcome> => {
        if (state === "reverted") {
          return { verdict: "failed", reason: `undone: ${(await unit.read(REASON)) ?? ""}` };
        }
        const same =
          first !== "trial" && before && isDeepStrictEqual(before, await settingsOf(unit));
        return same
          ? { verdict: "unchanged", reason: "written, with no difference to read" }
          : { verdict: "changed" };
      });
    },
  };
}

/** Undefined where they are longer than Leshan takes in. */
async function settingsOf(unit: RemoteUnit): Promise<unknown> {
  try {
    return parseJson((await unit.read(SETTINGS)) ?? "");
  } catch (error) {
    if (hasCode(error, "unanswered", "refused")) return undefined;
    throw error;
  }
}

/** False also where a Read cannot tell: for a secret, a `null`, or another spelling. */
function holds(settings: unknown, patch: unknown): boolean {
  if (!isRecord(patch)) return patch !== null && isDeepStrictEqual(settings, patch);
  return (
    isRecord(settings) && Object.entries(patch).every(([key, value]) => holds(settings[key], value))
  );
}
