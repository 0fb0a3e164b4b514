import { execFileSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import { existsSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import path from "node:path";
import { describe, expect, it } from "vitest";
import { generateKey, inspectPackage, pack } from "../../src/firmware/tools.js";
import { haveTools } from "../support/tools.js";
import { deliver, workshop, writeTree } from "./fixtures.js";

describe("keys", () => {
  it("are private to their owner, and never overwritten", async () => {
    const { key } = await workshop();
    const before = readFileSync(key);
    expect(statSync(key).mode & 0o777).toBe(0o600);
    await expect(generateKey(key)).rejects.toThrow("never overwritten");
    expect(readFileSync(key)).toEqual(before);
  });

  it("can be rotated by listing two", async () => {
    const { dir, key, agentPackage, openStore } = await workshop();
    const next = path.join(dir, "next");
    await generateKey(next);
    writeFileSync(`${key}.pub`, readFileSync(`${next}.pub`), { flag: "a" });
    const { store } = await openStore();
    await deliver(store, await agentPackage("2.0.0", {}, next));
    expect(store.manifest.version).toBe("2.0.0");
  });
});

describe("pack", () => {
  it.skipIf(!haveTools("openssl", "tar"))(
    "writes what OpenSSL verifies and tar lists",
    async () => {
      const { dir, key, agentPackage } = await workshop();
      const bytes = await agentPackage("2.0.0", {
        "dist/chunk.js": "",
        "dist/chunk.js.map": "",
        "dist/types/index.d.ts": "",
        "assets/page.css": "",
        "assets/leshan/Main.java": "",
        "config.json": "the owner's",
      });
      expect(bytes.toString("latin1", 0, 10)).toBe("WSTRIPFW\0\x01");
      const end = 12 + bytes.readUInt16BE(10);
      writeTree(dir, { signed: bytes.subarray(0, end), sig: bytes.subarray(end, end + 64) });
      const check = "pkeyutl -verify -pubin -rawin -in signed -sigfile sig -inkey".split(" ");
      expect(`${execFileSync("openssl", [...check, `${key}.pub`], { cwd: dir })}`).toMatch(
        "Success",
      );
      const listing = execFileSync("tar", ["tz"], { input: bytes.subarray(end + 64) });
      expect(`${listing}`.trim().split("\n")).toEqual([
        "package/package.json",
        "package/dist/chunk.js",
        "package/dist/windstrip.js",
        "package/assets/page.css",
      ]);
    },
  );

  it("gives the same bytes for the same input", async () => {
    const { agentPackage } = await workshop();
    expect(await agentPackage("2.0.0")).toEqual(await agentPackage("2.0.0"));
  });

  it("names each mistake, and leaves nothing behind", async () => {
    const { dir, key, agentPackage } = await workshop();
    const options = { key, version: "2.0.0", source: dir, out: path.join(dir, "out") };
    await expect(pack({ ...options, version: "two" })).rejects.toThrow("like 1.2.3");
    await expect(pack({ ...options, key: `${key}.pub` })).rejects.toThrow("is a public key");
    await expect(pack({ ...options, out: key })).rejects.toThrow("would overwrite");
    await expect(pack(options)).rejects.toThrow("no built windstrip");
    expect(readdirSync(dir).sort()).toEqual(["key", "key.pub"]);
    const leak = agentPackage("2.0.0", { "assets/signing": readFileSync(key) });
    await expect(leak).rejects.toThrow("is the private key");
  });

  it("carries 64 MiB into a slot", async () => {
    const { dir, stateDir, key, agentPackage, openStore } = await workshop();
    const ballast = randomBytes(64 * 2 ** 20);
    const bytes = await agentPackage("2.0.0", { "assets/ballast": ballast });
    expect((await inspectPackage(`${dir}/2.0.0.wsfw`, `${key}.pub`)).size).toBe(bytes.length);
    const { store } = await openStore();
    await deliver(store, bytes, 65_536);
    await store.install();
    const slots = path.join(stateDir, "firmware/slots");
    const unpacked = readFileSync(path.join(slots, readdirSync(slots)[0], "assets/ballast"));
    expect(unpacked.equals(ballast)).toBe(true);
  });
});

describe("a unit", () => {
  const refusal = (code, text) => ({ code, message: expect.stringContaining(text) });

  it("refuses in the first block what is no package, another's, or older", async () => {
    const { dir, agentPackage, oddPackage, openStore } = await workshop();
    await generateKey(path.join(dir, "other"));
    const cases = [
      [Buffer.from("<html>"), refusal("unsupportedPackage", "not a windstrip")],
      [await agentPackage("2.0.0", {}, `${dir}/other`), refusal("integrityFailure", "signed by")],
      [await agentPackage("1.0.0-rc.1"), refusal("unsupportedPackage", "older than 1.0.0")],
      [await oddPackage([], { node: ">=99" }), refusal("unsupportedPackage", "needs Node >=99")],
      [await oddPackage([], { launcher: 2 }), refusal("unsupportedPackage", "later launcher")],
      [await oddPackage([], { unpackedSize: 2 ** 30 }), refusal("notEnoughFlash", "larger")],
    ] as const;
    const { store } = await openStore();
    for (const [bytes, expected] of cases) {
      await store.open({ offset: 0 });
      await expect(store.write(bytes.subarray(0, 512))).rejects.toMatchObject(expected);
    }
  });

  it("takes an older version if the owner allows it", async () => {
    const { agentPackage, openStore } = await workshop();
    const { store } = await openStore({ allowDowngrade: true });
    await deliver(store, await agentPackage("0.9.0"), 16);
    expect(store.manifest.version).toBe("0.9.0");
  });

  it("takes nothing without a usable public key, and says why", async () => {
    const { key, agentPackage, openStore } = await workshop();
    const bytes = await agentPackage("2.0.0");
    for (const publicKey of [undefined, key, `${key}.missing`]) {
      await expect(deliver((await openStore({ publicKey })).store, bytes)).rejects.toMatchObject(
        refusal("integrityFailure", "firmware.publicKey"),
      );
    }
  });

  it("refuses a package with any byte changed, missing or added", async () => {
    const { stateDir, agentPackage, openStore } = await workshop();
    const bytes = await agentPackage("2.0.0");
    const { store } = await openStore();
    for (let at = 0; at < bytes.length; at++) {
      const changed = Buffer.from(bytes);
      changed[at] ^= 1 << (at % 8);
      const code = at < 10 ? "unsupportedPackage" : "integrityFailure";
      await expect(deliver(store, changed), `byte ${at}`).rejects.toMatchObject({ code });
    }
    for (const wrong of [bytes.subarray(0, 99), bytes.subarray(0, -1), [...bytes, 0]]) {
      await expect(deliver(store, Buffer.from(wrong))).rejects.toThrow("damaged");
    }
    expect(existsSync(path.join(stateDir, "firmware/package"))).toBe(false);
  });

  it.each([
    ["a path above the slot", [{ name: "package/../../escaped" }], "no plain file"],
    ["a path outside the archive's folder", [{ name: "escaped" }], "no plain file"],
    ["a link", [{ name: "package/link", type: "symlink", linkname: ".." }], "no plain file"],
    ["one of the slot's own files", [{ name: "package/.hashes.json" }], "no plain file"],
    ["more than it states", [{ name: "package/big" }, "0".repeat(2 ** 20)], "more than"],
    ["no entry file", [{ name: "package/package.json" }], "lacks dist/windstrip.js"],
  ])("keeps nothing of a signed archive with %s", async (_, entry, reason) => {
    const { stateDir, oddPackage, openStore } = await workshop();
    const { store } = await openStore();
    await deliver(store, await oddPackage([entry]));
    await expect(store.install()).rejects.toThrow(reason);
    const left = readdirSync(path.join(stateDir, "firmware"), { recursive: true });
    expect(left.filter((name) => name !== "slots").sort()).toEqual([
      "package",
      "slots.json",
      "slots.json.bak",
    ]);
    expect((await openStore()).start).toEqual({ state: "downloaded", result: "updateFailed" });
  });

  it("unpacks nothing of a package that was damaged after its download", async () => {
    const { stateDir, agentPackage, openStore } = await workshop();
    const bytes = await agentPackage("2.0.0");
    const { store } = await openStore();
    await deliver(store, bytes);
    writeTree(stateDir, { "firmware/package": bytes.fill(1, bytes.length - 1) });
    await expect(store.install()).rejects.toMatchObject({ code: "integrityFailure" });
    expect(existsSync(path.join(stateDir, "firmware/slots"))).toBe(false);
  });

  it("resumes a pull after a restart, and reports a push that was cut off", async () => {
    const { agentPackage, openStore } = await workshop();
    const bytes = await agentPackage("2.0.0");
    const source = { uri: "https://example.org/a", etag: "v1", shortServerId: 7 };
    for (const cut of [20, bytes.length - 10, bytes.length]) {
      const first = (await openStore()).store;
      await first.open({ ...source, offset: 0 });
      await first.write(bytes.subarray(0, cut));
      const { store, start } = await openStore();
      expect(start).toEqual({ state: "downloading", ...source, offset: cut - 1 });
      await store.open(start);
      await store.write(bytes.subarray(start.offset));
      await store.finish();
      expect((await openStore()).start).toEqual({ state: "downloaded" });
    }
    await (await openStore()).store.open({ offset: 0 });
    expect((await openStore()).start).toEqual({ state: "idle", result: "connectionLost" });
  });
});

describe("an install command", () => {
  it("gets the verified payload's path, and no shell", async () => {
    const { dir, packSource, openStore } = await workshop();
    writeTree(dir, { "os.raucb": "an image" });
    const bytes = await packSource(`${dir}/os.raucb`, "0.5.0");
    await expect(deliver((await openStore()).store, bytes)).rejects.toThrow("installCommand");

    const script = `const [, odd, file] = process.argv;
      fs.writeFileSync(${JSON.stringify(`${dir}/seen`)}, [odd, path.basename(file), fs.readFileSync(file)].join())`;
    const installCommand = [process.execPath, "-e", script, "$HOME; *"];
    const { store } = await openStore({ installCommand });
    await deliver(store, bytes);
    expect(await store.install()).toBe("installed");
    expect(readFileSync(`${dir}/seen`, "utf8")).toBe("$HOME; *,os.raucb,an image");

    const later = await openStore({ installCommand });
    expect(later.start).toEqual({ state: "idle", result: "success" });
    const older = await packSource(`${dir}/os.raucb`, "0.4.0");
    await expect(deliver(later.store, older)).rejects.toThrow("older than 0.5.0");
  });

  it("that fails leaves the package for another try", async () => {
    const { dir, packSource, openStore } = await workshop();
    const installCommand = ["false"];
    const { store } = await openStore({ installCommand });
    await deliver(store, await packSource(`${writeTree(dir, { os: "x" })}/os`, "2.0.0"));
    await expect(store.install()).rejects.toThrow("false exited with code 1");
    const later = await openStore({ installCommand });
    expect(later.start).toEqual({ state: "downloaded", result: "updateFailed" });
    expect(later.store.payloadVersion).toBeUndefined();
  });

  it("never gets the agent, and each kind of package keeps its own version", async () => {
    const { dir, stateDir, agentPackage, packSource, openStore } = await workshop();
    const first = await openStore({ installCommand: ["true"] });
    await deliver(first.store, await packSource(`${writeTree(dir, { os: "x" })}/os`, "7.0.0"));
    await first.store.install();

    const { store } = await openStore({ installCommand: ["false"] });
    await deliver(store, await agentPackage("2.0.0"));
    expect(await store.install()).toBe("restart");
    const record = JSON.parse(readFileSync(`${stateDir}/firmware/slots.json`, "utf8"));
    expect([record.trial.slot.version, store.payloadVersion]).toEqual(["2.0.0", "7.0.0"]);
  });
});
