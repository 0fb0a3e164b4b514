import { darken as darkenStrip, thisInstallation } from "../../agent/index.js";

export function darken({
  config: file,
  ...flags
}: {
  config?: string;
  stateDir?: string;
}): Promise<void> {
  return darkenStrip({ file, flags, env: process.env }, { resolveFrom: thisInstallation().root });
}
