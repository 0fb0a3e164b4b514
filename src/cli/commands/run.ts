import { Service } from "../../agent/index.js";
import type { Launch } from "../../firmware/index.js";
import { keepHeapSmall } from "../../host/index.js";
import type { RunOptions } from "../run-flags.js";

/** By then the agent has, as a rule, loaded all that it needs of Node. */
const SETTLE_MS = 500;

/** Resolves once the agent has stopped. The launcher then ends the process, or starts again. */
export async function run({ config: file, ...flags }: RunOptions, launch?: Launch): Promise<void> {
  const service = new Service({
    sources: { file, flags, env: process.env },
    launch,
    onStarted: () => setTimeout(() => void keepHeapSmall(), SETTLE_MS).unref(),
  });
  process.exitCode = await service.run();
}
