// Lets `npm start` and `npm test` run in a bare clone, or after a pull. It runs before anything is
// installed, and so is plain JavaScript. With --build it also brings dist up to date.
import { spawnSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import process from "node:process";

const SOURCE_FOLDERS = ["src", "generated", "scripts"];
/** The build writes it once the command is whole. */
const BUILD_MARK = "dist/THIRD-PARTY-LICENSES.txt";

/** @type {(lockFile: string) => Record<string, { version: string, optional?: boolean }>} */
const packagesIn = (lockFile) => JSON.parse(readFileSync(lockFile, "utf8")).packages;

/** @returns {boolean} */
function isInstalled() {
  // npm writes it last, so an install that was cut off has none.
  const record = "node_modules/.package-lock.json";
  if (!existsSync(record)) return false;
  const installed = packagesIn(record);
  return Object.entries(packagesIn("package-lock.json")).every(
    ([folder, { version, optional }]) =>
      folder === "" || optional || installed[folder]?.version === version,
  );
}

/** @returns {boolean} */
function isBuilt() {
  if (!existsSync(BUILD_MARK)) return false;
  const builtMs = statSync(BUILD_MARK).mtimeMs;
  return SOURCE_FOLDERS.flatMap((folder) =>
    readdirSync(folder, { recursive: true }).map((name) => `${folder}/${name}`),
  ).every((file) => (statSync(file, { throwIfNoEntry: false })?.mtimeMs ?? 0) <= builtMs);
}

/** @type {(reason: string, args: string[]) => void} */
function npm(reason, args) {
  process.stderr.write(`${reason}: running "npm ${args.join(" ")}"\n`);
  const { status, error } = spawnSync("npm", args, { stdio: "inherit" });
  if (error) process.stderr.write(`cannot run npm: ${error.message}\n`);
  if (status !== 0) process.exit(status ?? 1);
}

if (!isInstalled()) npm("Dependencies are missing or outdated", ["ci", "--include=dev"]);
if (process.argv.includes("--build") && !isBuilt()) {
  npm("The build is missing or outdated", ["run", "build"]);
}
