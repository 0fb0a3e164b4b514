import { existsSync, mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import path from "node:path";
import { afterEach, beforeEach, describe, expect, test, vi } from "vitest";
import { ensureModule, installModule } from "../../scripts/mbedtls/index.js";
import { withLock } from "../../scripts/mbedtls/lock.js";
import { prove } from "../../scripts/mbedtls/proof.js";
import { findSource, NoSourceError } from "../../scripts/mbedtls/source.js";
import { modulePath } from "../../src/dtls/module-location.js";
import { Session } from "../../src/dtls/session.js";
import { haveTools } from "../support/tools.js";
import { needsDtlsModule } from "./support.js";

needsDtlsModule();

let dir: string;
let reported;
beforeEach(() => {
  dir = mkdtempSync(path.join(tmpdir(), "windstrip-build-"));
  reported = vi.spyOn(process.stderr, "write").mockReturnValue(true);
});
afterEach(() => {
  vi.unstubAllEnvs();
  vi.restoreAllMocks();
  rmSync(dir, { recursive: true });
});

describe("the source", () => {
  const offline = () => Promise.reject(new Error("offline"));

  /** An apt-get whose source package has `version`, and whose keyring may know the suite. */
  function fakeApt(version: string, vouches: boolean) {
    mkdirSync(path.join(dir, "bin"));
    const script = `#!/bin/sh
      case "$*" in
        indextargets*) echo "file:/mirror/debian/ bookworm" ;;
        *update) ${vouches} || grep -q trusted=yes sources.list || { echo "E: no key" >&2; exit 100; } ;;
        *) grep -q "file:/mirror/debian/ trixie" sources.list && echo other > mbedtls_${version}.orig.tar.bz2 ;;
      esac`;
    writeFileSync(path.join(dir, "bin/apt-get"), script, { mode: 0o755 });
    vi.stubEnv("PATH", `${dir}/bin:${process.env.PATH}`);
    vi.stubEnv("XDG_CACHE_HOME", dir);
    vi.stubEnv("MBEDTLS_TARBALL", undefined);
  }

  test("may be a later patch that Debian vouches for, which is reported", async () => {
    fakeApt("3.6.10", true);
    expect((await findSource(dir, offline)).version).toBe("3.6.10");
    expect(reported).toHaveBeenCalledWith(expect.stringContaining("3.6.10"));
  });

  test.each([
    ["3.6.10", false],
    ["3.6.6", false],
    ["3.6.6", true],
    ["3.6.5", true],
    ["4.0.0", true],
  ])("may not be an unpinned %s (signed: %s)", async (version, vouches) => {
    fakeApt(version, vouches);
    const error = await findSource(dir, offline).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(NoSourceError);
    expect(error.message).toMatch(/is not the pinned.*offline.*MBEDTLS_TARBALL/);
  });

  test("in MBEDTLS_TARBALL must be the pinned one", async () => {
    vi.stubEnv("MBEDTLS_TARBALL", import.meta.filename);
    await expect(findSource(dir, offline)).rejects.toThrow(/is not mbedtls-3\.6\.6\.tar\.bz2/);
  });
});

describe.runIf(haveTools("openssl"))("the proof of the private fields", () => {
  test("holds for the module that is built", async () => {
    await expect(prove(modulePath())).resolves.toBeUndefined();
  });

  test("names what a module no longer does", async () => {
    vi.spyOn(Session.prototype, "flight", "get").mockReturnValue(0);
    await expect(prove(modulePath())).rejects.toThrow("no longer so that each flight shows");
  });

  test("fails without a peer", async () => {
    vi.stubEnv("PATH", dir);
    await expect(prove(modulePath())).rejects.toThrow(/openssl/);
  });
});

describe("installing the module", () => {
  const unreachable = () => Promise.reject(new NoSourceError("no source"));

  test("copies it from the cache with its licence", async () => {
    await installModule(dir, ensureModule);
    expect(readdirSync(dir).sort()).toEqual(["mbedtls-LICENSE.txt", "mbedtls.wasm"]);
    expect(reported).not.toHaveBeenCalled();
  });

  test("only warns an install that has no source", async () => {
    vi.stubEnv("CI", undefined);
    vi.stubEnv("npm_command", "install");
    await installModule(dir, unreachable);
    expect(reported).toHaveBeenCalledWith(expect.stringContaining("coaps:// will not work"));
  });

  test.each([
    ["true", "install"],
    [undefined, "pack"],
    [undefined, "publish"],
  ])("fails without a source when CI is %s, in npm %s", async (ci, command) => {
    vi.stubEnv("CI", ci);
    vi.stubEnv("npm_command", command);
    await expect(installModule(dir, unreachable)).rejects.toThrow("no source");
  });
});

test("builds take turns, and do not wait for a dead one", async () => {
  const lock = path.join(dir, "lock");
  // Above the highest process ID that Linux can give.
  writeFileSync(lock, String(2 ** 22 + 1));
  const log = [];
  const build = () =>
    withLock(lock, async () => {
      log.push("begin");
      await new Promise(setImmediate);
      log.push("end");
    });
  await Promise.all([build(), build()]);
  expect([log, existsSync(lock)]).toEqual([["begin", "end", "begin", "end"], false]);
});
