import { execFileSync } from "node:child_process";
import { chmod } from "node:fs/promises";
import { createRequire } from "node:module";
import path from "node:path";
import { bundle, distDir, projectRoot } from "./bundle.js";
import { installModule } from "./mbedtls/index.js";

await bundle();
await chmod(path.join(distDir, "windstrip.js"), 0o755);
await installModule(distDir);

const tsc = createRequire(import.meta.url).resolve("typescript/bin/tsc");
execFileSync(process.execPath, [tsc, "-p", "scripts/tsconfig.types.json"], {
  cwd: projectRoot,
  stdio: "inherit",
});
