// The launcher of the first release keeps no probation, so there a version keeps its own.
import { ignore } from "../../base/index.js";
import { type Launch, layoutOf } from "../../firmware/index.js";
import { Probation } from "./probation.js";
import { ProbationWatch } from "./probation-watch.js";
import { runToEnd, type Start } from "../run.js";
import { findStateDir } from "../settings.js";

/**
 * Call as the slot in `folder` is imported, before anything that might crash. The launcher holds
 * the state folder then, and answers a throw by returning to the version before.
 */
export async function admitSlot(folder: string): Promise<void> {
  if (process.argv[2] !== "run") return;
  const probation = await Probation.current(layoutOf(findStateDir(process.argv, process.env)));
  if (probation?.slot.folder !== folder) return;
  // Where the old state cannot be put back, the version before could not start: this one must.
  const failure = await probation.admit().catch(ignore);
  if (failure !== undefined) throw new Error(failure);
  // This counts only if nothing else has been noted of this start.
  process.once("exit", (code) => probation.crashed(`it exited with code ${code}`));
}

/** Starts this version as a slot. */
export async function guardSlot(start: Start, argv: string[], launch: Launch): Promise<void> {
  if (launch.keepsProbation) return start(argv, launch);
  const layout = layoutOf(findStateDir(argv, process.env));
  const probation = await Probation.current(layout);
  const ending = await new ProbationWatch(layout).run(probation, launch.trial, (trial) =>
    runToEnd(start, argv, { ...launch, trial }),
  );
  if (ending === "restart") launch.requestRestart();
}
