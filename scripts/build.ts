import { chmod } from "node:fs/promises";
import path from "node:path";
import { bundle, distDir } from "./bundle.js";
import { writeDeclarations } from "./declarations.js";
import { writeLicences } from "./licences.js";
import { installModule } from "./mbedtls/index.js";

const chunks = await bundle();
for (const name of ["windstrip.cjs", "windstrip.js"]) await chmod(path.join(distDir, name), 0o755);
await installModule(distDir);
writeLicences(chunks);
await writeDeclarations(chunks);
