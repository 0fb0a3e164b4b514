import { checkAsService, loadConfig, printable } from "../../agent/index.js";
import { UsageError } from "../failure.js";
import { print, tellWarnings } from "../terminal.js";

export function check({ config: file }: { config?: string }): void {
  if (file === undefined) throw new UsageError("missing required argument 'file'");
  const loaded = loadConfig({ file, env: process.env, checking: true });
  const { config, legacy } = loaded;
  const warnings = [...loaded.warnings, ...checkAsService(loaded, process.env)];
  tellWarnings(warnings);
  const { strip, display, wind, lwm2m } = config;
  const peers = [...lwm2m.servers, ...(lwm2m.bootstrap ? [lwm2m.bootstrap] : [])];
  print(
    printable(`${file} is valid${legacy ? " (a uun-windsurfguru file)" : ""}`),
    `  strip    ${strip.pixels} LEDs (${strip.driver}), ${display.segments.length} segments`,
    `  wind     ${wind.source}`,
    printable(`  servers  ${peers.map(({ uri }) => uri).join(", ") || "none"}`),
  );
}
