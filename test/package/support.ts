import { execFile, execFileSync } from "node:child_process";
import { cpSync, existsSync, symlinkSync, writeFileSync } from "node:fs";
import path from "node:path";
import { ROOT } from "../cli/support.js";
import { cleanEnv } from "../support/agent.js";

/** Rejects with all that the command printed. */
export function run(argv: string[], cwd: string, extra = {}) {
  // What "npm test" tells its scripts about this project must not reach another npm.
  const ours = /^(npm_(package|lifecycle|command|config_local_prefix)|INIT_CWD)/;
  const inherited = Object.entries(cleanEnv()).filter(([name]) => !ours.test(name));
  const env = { ...Object.fromEntries(inherited), npm_config_prefer_offline: "true", ...extra };
  return new Promise<string>((resolve, reject) => {
    execFile(argv[0], argv.slice(1), { cwd, env, timeout: 540_000 }, (error, stdout, stderr) => {
      if (error) reject(new Error(`${argv.join(" ")} failed:\n${stdout}${stderr}`));
      else resolve(stdout);
    });
  });
}

/** Makes `folder` a repository of the work tree as it is, uncommitted changes included. */
export function copyWorkTree(folder: string) {
  const git = (cwd: string, ...args: string[]) => execFileSync("git", args, { cwd }).toString();
  const files = git(ROOT, "ls-files", "-z", "--cached", "--others", "--exclude-standard");
  for (const file of files.split("\0").filter(Boolean)) {
    if (existsSync(path.join(ROOT, file))) cpSync(path.join(ROOT, file), path.join(folder, file));
  }
  const settings = ["user.name=test", "user.email=test@localhost", "commit.gpgsign=false"];
  git(folder, "init", "--quiet", "--initial-branch=main");
  git(folder, "add", "--all");
  git(folder, ...settings.flatMap((each) => ["-c", each]), "commit", "--quiet", "-m", "Copy");
  symlinkSync(path.join(ROOT, "node_modules"), path.join(folder, "node_modules"));
  return folder;
}

/** Makes `folder` a project that depends on one package. */
export async function install(folder: string, specifier: string, env = {}, flags = []) {
  const manifest = { private: true, type: "module", allowScripts: { node: true } };
  writeFileSync(path.join(folder, "package.json"), JSON.stringify(manifest));
  await run(["npm", "install", ...flags, specifier], folder, env);
  return folder;
}
