import { keepHeapSmall, loadConfig, Service, type Flags } from "../../agent/index.js";
import type { Launch } from "../../firmware/index.js";
import type { Loader } from "../main.js";

/** By then the agent has, as a rule, run the code that takes it to its first Register. */
const SETTLE_MS = 500;

/** Resolves once the agent has stopped. The launcher then ends the process, or starts again. */
export async function run(
  { config: file, ...flags }: Flags & { config?: string },
  { saveCode }: Loader,
  launch?: Launch,
): Promise<void> {
  // In this order: bytecode, Node's own too, is good only under the flags that it was saved with.
  const settle = (): void => {
    saveCode();
    void keepHeapSmall();
  };
  const service = new Service({
    load: () => loadConfig({ file, flags, env: process.env }),
    launch,
    onStarted: () => setTimeout(settle, SETTLE_MS).unref(),
  });
  process.exitCode = await service.run();
  saveCode();
}
