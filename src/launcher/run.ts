import type { Launch } from "../firmware/index.js";

export type Start = (argv: string[], launch: Launch) => Promise<void>;

/** `unclean`: a failed version has left something running in this process. */
export type Ending = "stopped" | "restart" | "unclean";

/** Runs a version until it has stopped. */
export async function runToEnd(
  start: Start,
  argv: string[],
  launch: Omit<Launch, "requestRestart">,
): Promise<Ending> {
  let ending: Ending = "stopped";
  await start(argv, { ...launch, requestRestart: () => void (ending = "restart") });
  return ending;
}

export type LaunchOrigin = Pick<Launch, "contract" | "installRoot" | "installedVersion">;
