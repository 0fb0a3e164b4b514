import type { Launch } from "../firmware/index.js";

export type Start = (argv: string[], launch: Launch) => Promise<void>;

/** `unclean`: a failed version has left something running in this process. */
export type Ending = "stopped" | "restart" | "unclean";

export type Installation = Pick<Launch, "contract" | "installRoot" | "installedVersion">;
