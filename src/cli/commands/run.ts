import { loadConfig, Service, type Flags } from "../../agent/index.js";

export async function run({ config: file, ...flags }: Flags & { config?: string }): Promise<never> {
  const service = new Service({ load: () => loadConfig({ file, flags, env: process.env }) });
  // A driver or a socket that is stuck must not keep a stopped agent alive.
  process.exit(await service.run());
}
