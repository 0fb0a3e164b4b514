import { keepHeapSmall, loadConfig, Service, type Flags } from "../../agent/index.js";
import type { Launch } from "../../firmware/index.js";

/** Resolves once the agent has stopped. The launcher then ends the process, or starts again. */
export async function run(
  { config: file, ...flags }: Flags & { config?: string },
  launch?: Launch,
): Promise<void> {
  const service = new Service({
    load: () => loadConfig({ file, flags, env: process.env }),
    launch,
  });
  keepHeapSmall();
  process.exitCode = await service.run();
}
