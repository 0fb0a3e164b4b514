import { spawnSync } from "node:child_process";
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import path from "node:path";
import { describe, expect, it } from "vitest";
import { agentsOfThisFile, cleanEnv, COMMAND, windstrip } from "../support/agent.js";
import { ROOT, shellLine } from "./support.js";

const cwd = agentsOfThisFile().folder();
mkdirSync(path.join(cwd, "folder"));
writeFileSync(path.join(cwd, "file"), "no JSON, no XML");
const DDF = path.join(ROOT, "objects-ddf/custom/26243.xml");

describe("help", () => {
  it("gives the package's version", async () => {
    const { version } = JSON.parse(readFileSync(path.join(ROOT, "package.json"), "utf8"));
    expect(await windstrip(["--version"])).toEqual({ code: 0, stdout: `${version}\n`, stderr: "" });
  });

  it("lists the commands and the exit codes, also when no command is given", async () => {
    const help = await windstrip(["--help"]);
    expect(help.code).toBe(0);
    expect(help.stdout).toMatch(/Examples:\n {2}windstrip demo[^]*Exit codes: 0 done/);
    expect(await windstrip([])).toEqual({ code: 2, stdout: "", stderr: help.stdout });
  });

  it.each(
    "darken,setup,test-strip,doctor,fleet list,fleet add,fleet set,fleet update,fleet simulate,run,demo,status,init,check,preview,generate,module new,firmware keygen,firmware pack,firmware inspect,firmware serve".split(
      ",",
    ),
  )("for %s has examples that use its own options", async (command) => {
    const { code, stdout } = await windstrip([...command.split(" "), "--help"]);
    const [options, examples] = stdout.split("Examples:\n");
    expect(code).toBe(0);
    expect(examples).toContain(`  windstrip ${command}`);
    for (const flag of examples.match(/--[\w-]+/g) ?? []) expect(options).toContain(`  ${flag} `);
  });
});

it.each(["windstrip.cjs", "windstrip.js"])("%s gives an old Node one sentence", (entry) => {
  const asNode18 = path.join(cwd, "as-node-18.cjs");
  writeFileSync(
    asNode18,
    `Object.defineProperty(process, "version", { value: "v18.20.5" });
    Object.defineProperty(process.versions, "node", { value: "18.20.5" });`,
  );
  const args = ["--require", asNode18, path.join(ROOT, "dist", entry), "--version"];
  expect(spawnSync(process.execPath, args, { encoding: "utf8", timeout: 20_000 })).toMatchObject({
    status: 1,
    stdout: "",
    stderr: "windstrip needs Node 20 or later, and this is v18.20.5.\n",
  });
});

describe("a user's mistake gets its cause, and no stack trace", () => {
  it.each([
    ["previw", 2, "Did you mean preview?"],
    ["check", 2, "missing required argument 'file'"],
    ["check missing.json", 2, "missing.json: error: the file does not exist"],
    ["check folder", 2, "the file is a folder"],
    ["check file", 2, "file:1: error"],
    ["preview --wnid 3", 2, "Did you mean --wind?"],
    ["preview --wind", 2, "argument missing"],
    ["preview --wind 18,500", 2, 'such as 18.5, not "18,500"'],
    ["preview --wind -3", 2, "--wind takes knots from 0 to"],
    ["preview --wind 0x10", 2, "--wind takes knots from 0 to"],
    ["preview --wind 9999", 2, "--wind takes knots from 0 to"],
    ["preview --wind \x1b[2J", 2, 'not "\\u001b[2J"'],
    ["preview --config folder", 2, "the file is a folder"],
    ["init file", 2, "file exists and was left as it is"],
    ["init missing/new.json", 1, "cannot write missing/new.json: its folder does not exist"],
    ["init file/new.json", 1, "a part of its path is a file"],
    ["init new.json --from missing.json", 2, "the file does not exist"],
    ["generate DDF", 2, "required option '--out <dir>'"],
    ["generate DDF --out=", 2, "--out needs the name of a folder"],
    ["generate missing.xml --out out", 1, "missing.xml: no such file"],
    ["generate folder --out out", 1, "folder: this is a folder"],
    ["generate DDF --out file", 1, "cannot be written"],
    ["module new", 2, "missing required argument 'name'"],
    ["module new ../up", 2, "a module's name is a letter and"],
    ["module new folder", 2, "folder exists and was left as it is"],
    ["status --config missing.json", 2, "the file does not exist"],
    ["run --state-dir state --config missing.json", 2, "the file does not exist"],
    ["run --state-dir state --lifetime soon", 2, "--lifetime: expected a whole number"],
    ["run --state-dir state --server localhost", 2, "--server: the scheme is missing"],
    ["run --state-dir file", 1, "not a directory"],
    ["demo --page 99999", 2, "--page: expected a whole number from 0 to 65535"],
    ["check a.json --config b.json", 2, "two files are given"],
    ["run a.json --config b.json --state-dir state", 2, "two files are given"],
    ["test-strip missing.json", 2, "the file does not exist"],
    ["test-strip file --seconds soon", 2, "--seconds takes a number"],
    ["fleet set {", 2, "a } is missing"],
    ['fleet set {"device":{"latitude":54,43}}', 2, "a decimal comma"],
    ['fleet set {"strip":{},"strip":{}}', 2, "appears twice"],
    ["fleet set missing.json", 2, "cannot read missing.json"],
    ["fleet set a.b=1 --waves none", 2, "--waves takes sizes"],
    ["fleet add", 2, "name the units"],
    ["fleet list --leshan coap://localhost", 2, "--leshan takes Leshan's web address"],
    ["firmware keygen --out missing/key", 2, "missing/key"],
    ["firmware inspect missing.wsfw", 1, "missing.wsfw"],
    ["firmware inspect file", 1, "package"],
  ])("%j exits with %i", async (line, exitCode, cause) => {
    const args = line.split(" ").map((word) => (word === "DDF" ? DDF : word));
    const { code, stdout, stderr } = await windstrip(args, { cwd });
    expect(stderr).toContain(cause);
    expect(stderr).not.toMatch(/^\s+at |node:internal/m);
    expect({ code, stdout }).toEqual({ code: exitCode, stdout: "" });
  });
});

describe("standard output", () => {
  const shell = (args: string[], rest: string) => {
    const line = `${shellLine([process.execPath, COMMAND, ...args])} ${rest}`;
    return spawnSync("bash", ["-o", "pipefail", "-c", line], { env: cleanEnv(), encoding: "utf8" });
  };

  it("may be closed early", () => {
    expect(shell(["preview"], "| true")).toMatchObject({ status: 0, stderr: "" });
  });

  it.skipIf(!existsSync("/dev/full"))("on a full disk is a failure", () => {
    expect(shell(["init", "-"], "> /dev/full")).toMatchObject({
      status: 1,
      stderr: "windstrip: cannot write the output: the disk is full\n",
    });
  });
});
