// Builds and inspects the Debian packages. `npm run test:guest` installs them on a live system.
import { execFile } from "node:child_process";
import fs from "node:fs";
import { tmpdir } from "node:os";
import path from "node:path";
import { promisify } from "node:util";
import { afterAll, beforeAll, describe, expect, test } from "vitest";

const ROOT = path.resolve(import.meta.dirname, "../..");
const { version } = JSON.parse(fs.readFileSync(`${ROOT}/package.json`, "utf8"));
const ELF_MACHINES = { amd64: 62, arm64: 183, armhf: 40 };
const OWN = process.arch === "x64" ? "amd64" : process.arch;

const run = async (command, ...args) =>
  (await promisify(execFile)(command, args, { cwd: ROOT })).stdout;

// Trixie's package for amd64 differs from these only in its compiler, and the guest installs it.
describe.concurrent.each([
  ["bookworm", "arm64"],
  ["bookworm", "amd64"],
  ["trixie", "arm64"],
  ["trixie", "armhf"],
])("the package for %s on %s", (suite, architecture) => {
  const bringsNode = suite === "bookworm";
  const folder = fs.mkdtempSync(path.join(tmpdir(), "deb-"));
  const deb = `${folder}/windstrip_${version}${bringsNode ? "" : "+deb13"}_${architecture}.deb`;
  const library = `${folder}/usr/lib/windstrip`;
  const read = (file) => fs.readFileSync(path.join(folder, file), "utf8");
  beforeAll(async () => {
    await run(
      "npx",
      "tsx",
      "scripts/deb/index.ts",
      "--suite",
      suite,
      architecture,
      "--out",
      folder,
    );
    await run("dpkg-deb", "--extract", deb, folder);
  });
  afterAll(() => fs.rmSync(folder, { recursive: true }));

  test("passes lintian, with no exception that it does not need", async () => {
    const report = await run("lintian", "--allow-root", "--fail-on=error,warning", "-I", deb);
    expect(report).not.toMatch(/^[EW]:|-override/m);
  });

  test("depends on a plain system, and on Debian's Node unless it brings one", async () => {
    const depends = (await run("dpkg-deb", "--field", deb, "Depends")).trim().split(", ");
    const forNode = depends.filter((each) => /^(nodejs|ca-certificates)/.test(each));
    const others = depends.filter((each) => !forNode.includes(each));
    // Node needs libgcc everywhere, and the drivers only on 32 bits.
    const libgcc = bringsNode || architecture === "armhf" ? ["libgcc-s1"] : [];
    const names = others.map((each) => /[\w+-]+/.exec(each)[0]);
    expect(names.sort()).toEqual(["libc6", ...libgcc, "libstdc++6", "systemd", "udev"]);
    expect(forNode).toEqual(
      bringsNode ? [] : ["nodejs (>= 20)", "nodejs (<< 21)", "ca-certificates"],
    );
  });

  test("has three drivers and any Node for that processor, and no Java", () => {
    const files = fs.readdirSync(library, { recursive: true, encoding: "utf8" });
    const machines = files
      .filter((file) => /(^|\.)node$/.test(file) && fs.lstatSync(`${library}/${file}`).isFile())
      .map((file) => fs.readFileSync(`${library}/${file}`).readUInt16LE(18));
    expect(machines).toEqual(Array(bringsNode ? 4 : 3).fill(ELF_MACHINES[architecture]));
    expect(files.filter((file) => /\.(java|jar)$|pom\.xml/.test(file))).toEqual([]);
  });

  if (!bringsNode) {
    test("leaves Node to Debian", () => {
      expect(fs.readlinkSync(`${library}/node`)).toBe("../../bin/node");
      expect(read("usr/share/doc/windstrip/copyright")).not.toContain("node-terms");
    });
  }

  if (architecture === "armhf") {
    test("refuses a Pi whose processor is too old for its drivers", async () => {
      await run("dpkg-deb", "--control", deb, `${folder}/control`);
      fs.writeFileSync(`${folder}/control/uname`, "#!/bin/sh\necho armv6l\n", { mode: 0o755 });
      const onZero = run("env", `PATH=${folder}/control`, `${folder}/control/preinst`, "install");
      await expect(onZero).rejects.toThrow("needs a Pi 2 or later");
    });
  }

  test("runs the service as a static user, from its own command", () => {
    const unit = read("lib/systemd/system/windstrip.service");
    expect(unit).toMatch(/^ExecStart=\/usr\/bin\/windstrip run /m);
    expect(unit).toMatch(/^User=windstrip$/m);
    expect(unit).not.toMatch(/^DynamicUser=yes|env windstrip/m);
    expect(read("usr/lib/sysusers.d/windstrip.conf")).toMatch(/^u windstrip /m);
    expect(read("lib/udev/rules.d/60-windstrip.rules")).toContain("spidev");
    expect(read("usr/share/polkit-1/rules.d/50-windstrip.rules")).toContain("ModemManager1");
  });

  if (architecture !== OWN || !bringsNode) return;

  test("loads its drivers, and has every command in its manual page", async () => {
    const load = (name) => `Object.keys(require("${library}/node_modules/${name}")).length > 0`;
    const loaded = `[${load("spi-device")}, ${load("i2c-bus")}].join()`;
    expect(await run(`${library}/node`, "--print", loaded)).toBe("true,true\n");
    const help = await run(`${library}/node`, `${library}/dist/windstrip.cjs`, "--help");
    const commands = /Commands:\n(.*?)\n\n/s.exec(help)[1].match(/(?<=^ {2})[\w-]+/gm);
    const page = await run("zcat", `${folder}/usr/share/man/man1/windstrip.1.gz`);
    expect(commands).toContain("setup");
    for (const command of commands.filter((each) => each !== "help")) {
      expect(page).toContain(`.TP\n.B ${command.replace("-", "\\-")}\n`);
    }
  });
});
