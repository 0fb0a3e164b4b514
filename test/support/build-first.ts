import { execFileSync } from "node:child_process";

/** End-to-end tests run dist, so it must match the source. */
export default function buildFirst() {
  execFileSync("npm", ["run", "--silent", "build"], { stdio: "inherit" });
}
