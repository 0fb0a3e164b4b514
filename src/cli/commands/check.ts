import { checkAsService, printable } from "../../agent/index.js";
import { loadWithModules } from "../config/with-modules.js";
import { UsageError } from "../failure.js";
import { print, tellWarnings } from "../terminal.js";

export async function check({ config: file }: { config?: string }): Promise<void> {
  if (file === undefined) throw new UsageError("missing required argument 'file'");
  const loaded = await loadWithModules({ file, env: process.env, checking: true });
  const { config, legacy } = loaded;
  const warnings = [...loaded.warnings, ...checkAsService(loaded, process.env)];
  tellWarnings(warnings);
  const { strip, display, wind, lwm2m } = config;
  const peers = [...lwm2m.servers, ...(lwm2m.bootstrap ? [lwm2m.bootstrap] : [])];
  const modules = loaded.modules?.list.map(({ name }) => name) ?? [];
  print(
    printable(`${file} is valid${legacy ? " (a uun-windsurfguru file)" : ""}`),
    `  strip    ${strip.pixels} LEDs (${strip.driver}), ${display.segments.length} segments`,
    `  wind     ${wind.source}`,
    printable(`  servers  ${peers.map(({ uri }) => uri).join(", ") || "none"}`),
    ...(modules.length > 0 ? [`  modules  ${modules.join(", ")}`] : []),
  );
}
