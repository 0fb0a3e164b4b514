import { generateKeyPairSync } from "node:crypto";
import { readFileSync, rmSync, writeFileSync } from "node:fs";
import path from "node:path";
import { describe, expect, it } from "vitest";
import { loadConfig } from "../../src/agent/settings/file/load.js";
import { generateKey, pack } from "../../src/firmware/tools.js";
import { chooseVersion } from "../../src/launcher/choice.js";
import { deliver, workshop, writeTree } from "./fixtures.js";

const spki = (type, options?) =>
  generateKeyPairSync(type, options).publicKey.export({ type: "spki", format: "pem" });

describe("the key file", () => {
  async function withKeyFile(content) {
    const shop = await workshop();
    const bytes = await shop.agentPackage("2.0.0");
    const read = (file) => readFileSync(file, "utf8");
    writeFileSync(`${shop.key}.pub`, content(read(`${shop.key}.pub`), read(shop.key)));
    const config = JSON.stringify({ firmware: { publicKey: "key.pub" } });
    const file = path.join(writeTree(shop.dir, { "c.json": config }), "c.json");
    return {
      load: (checking) => loadConfig({ file, env: {}, checking }),
      update: async () => deliver((await shop.openStore()).store, bytes),
    };
  }

  it.each([
    ["nothing", () => "", "holds no public key"],
    ["prose", () => "the key is in the safe", "holds no public key"],
    ["the private key", (_, secret) => secret, "but a private one"],
    ["an RSA key", () => spki("rsa", { modulusLength: 1024 }), "RSA, not Ed25519"],
    ["a good key and an EC key", (pem) => pem + spki("ec", { namedCurve: "P-256" }), "EC, not"],
    ["a key cut short", (pem) => pem.replace(/\n.{8}/, "\n"), "damaged"],
  ])("with %s fails check as it fails an update, and a start warns", async (_, content, why) => {
    const { load, update } = await withKeyFile(content);
    expect(() => load(true)).toThrow(why);
    expect(JSON.stringify(load(false).warnings)).toContain(why);
    await expect(update()).rejects.toThrow(why);
  });

  it.each([
    ["indented", (pem) => pem.replace(/^/gm, " \t ")],
    ["in UTF-16", (pem) => Buffer.from(`\ufeff${pem.replaceAll("\n", "\r\n")}`, "utf16le")],
    ["in big-endian UTF-16", (pem) => Buffer.from(pem, "utf16le").swap16()],
    ["behind a mark and a note", (pem) => `\ufeffour key:\n\n${pem.replaceAll("\n", " \n\n")}`],
  ])("may be %s", async (_, content) => {
    const { load, update } = await withKeyFile(content);
    expect(load(true).warnings).toEqual([]);
    await update();
  });
});

describe("a package that changes the keys", () => {
  async function unit() {
    const shop = await workshop();
    const { dir, key: old, stateDir, log } = shop;
    const [next, stranger] = [path.join(dir, "next"), path.join(dir, "stranger")];
    const nextId = await generateKey(next);
    await generateKey(stranger);
    const source = writeTree(path.join(dir, "source"), {
      "package.json": "{}",
      "dist/windstrip.js": "",
    });
    const made = async (key, change = {}, from = source) => {
      const out = path.join(dir, "out");
      await pack({ key, version: "2.0.0", source: from, out, ...change });
      return readFileSync(out);
    };
    let root;
    const self = {
      ...{ ...shop, old, next, nextId, stranger, made },
      rotation: { addKey: `${next}.pub`, retireKey: `${old}.pub` },
      async boot() {
        const nothing = async () => undefined;
        const options = { stateDir, log, installedVersion: "1.0.0", probe: nothing, load: nothing };
        const choice = await chooseVersion(options);
        root = choice.entry && path.join(choice.entry, "../..");
        return choice;
      },
      async install(bytes, settings = {}) {
        const { store } = await shop.openStore({ root, ...settings });
        await deliver(store, bytes);
        await store.install();
        return (await self.boot()).trial;
      },
      /** The signers that a new start of the agent accepts. */
      async trusted(settings = {}) {
        const { store } = await shop.openStore({ root, ...settings });
        const accepted = [];
        for (const key of [old, next, stranger]) {
          await deliver(store, await made(key)).then(() => accepted.push(key), String);
        }
        await store.reset();
        return accepted.map((key) => path.basename(key));
      },
    };
    return self;
  }

  it("does so once its trial has passed, though the power fails at that moment", async () => {
    const { install, made, old, rotation, trusted, openStore } = await unit();
    await (await install(await made(old, rotation))).commit();
    expect(await trusted()).toEqual(["next"]);
    await expect(deliver((await openStore()).store, await made(old))).rejects.toThrow(
      "retired key",
    );
  });

  it("changes nothing if its trial fails", async () => {
    const { install, made, old, rotation, trusted, boot, openStore } = await unit();
    const trial = await install(await made(old, rotation));
    const { start } = await openStore({ root: path.dirname(trial.verdictFile), trial });
    expect(start).toEqual({ state: "updating" });
    writeFileSync(trial.verdictFile, "it crashed");
    await boot();
    expect(await trusted()).toEqual(["key"]);
  });

  it("does so in two steps, and for good: past later versions and the loss of all slots", async () => {
    const { install, made, old, next, rotation, trusted, stateDir, boot } = await unit();
    await (await install(await made(old, { addKey: rotation.addKey }))).commit();
    expect(await trusted()).toEqual(["key", "next"]);
    await (await install(await made(next, { retireKey: rotation.retireKey }))).commit();
    await (await install(await made(next, { addKey: `${old}.pub` }))).commit();
    expect(await trusted()).toEqual(["next"]);
    rmSync(path.join(stateDir, "firmware"), { recursive: true });
    await boot();
    expect(await trusted()).toEqual(["next"]);
  });

  it("does so through an install command, unless that fails", async () => {
    const { install, made, old, rotation, trusted, dir } = await unit();
    const bytes = await made(old, rotation, path.join(writeTree(dir, { "os.img": "x" }), "os.img"));
    await expect(install(bytes, { installCommand: ["false"] })).rejects.toThrow("exited");
    expect(await trusted()).toEqual(["key"]);
    await install(bytes, { installCommand: ["true"] });
    expect(await trusted()).toEqual(["next"]);
  });

  it("is refused if it would leave no key, or is at odds with itself", async () => {
    const { install, made, old, next, nextId } = await unit();
    await expect(install(await made(old, { retireKey: `${old}.pub` }))).rejects.toThrow("no key");
    await expect(made(old, { addKey: `${next}.pub`, retireKey: nextId })).rejects.toThrow("both");
    await expect(made(old, { addKey: next })).rejects.toThrow("a private one");
  });

  /** The change is two versions back, so no slot can make it again. */
  async function rotated() {
    const self = await unit();
    const ring = path.join(self.stateDir, "firmware-keys.json");
    await self.trusted();
    const before = readFileSync(ring);
    await (await self.install(await self.made(self.old, self.rotation))).commit();
    await (await self.install(await self.made(self.next))).commit();
    return { ...self, ring, before };
  }

  it("outlasts any damage to either copy of the keys", async () => {
    const { ring, trusted, lines } = await rotated();
    const whole = readFileSync(ring, "utf8");
    for (const file of [ring, `${ring}.bak`]) {
      for (const text of ["", whole.slice(0, 90), "{}", undefined]) {
        if (text === undefined) rmSync(file);
        else writeFileSync(file, text);
        expect(await trusted()).toEqual(["next"]);
        expect(readFileSync(file, "utf8")).toBe(whole);
      }
    }
    expect(lines.join()).toMatch(/firmware-keys\.json is damaged.*written anew/);
  });

  it.each([
    ["first", ""],
    ["second", ".bak"],
  ])("is not undone by a %s copy from before it, even without the key file", async (_, suffix) => {
    const { ring, before, old, trusted } = await rotated();
    writeFileSync(ring + suffix, before);
    expect(await trusted()).toEqual(["next"]);
    writeFileSync(ring + suffix, before);
    writeFileSync(`${old}.pub`, "");
    expect(await trusted()).toEqual(["next"]);
  });

  it("under 0.2.0 gets its second copy as soon as this version is on trial", async () => {
    const { ring, install, made, next, openStore } = await rotated();
    const trial = await install(await made(next));
    rmSync(`${ring}.bak`);
    await openStore({ root: path.dirname(trial.verdictFile), trial });
    expect(readFileSync(`${ring}.bak`)).toEqual(readFileSync(ring));
  });

  it("has every package refused once both copies are lost, until the owner steps in", async () => {
    const { ring, next, trusted, openStore } = await rotated();
    for (const file of [ring, `${ring}.bak`]) writeFileSync(file, "{");
    expect(await trusted()).toEqual([]);
    await expect((await openStore()).store.checkKeys()).rejects.toThrow(/damaged.*delete both/);
    for (const file of [ring, `${ring}.bak`]) rmSync(file);
    expect(await trusted({ publicKey: `${next}.pub` })).toEqual(["next"]);
  });

  it("is overruled by a file of new keys, but not by one that has gone bad", async () => {
    const { install, made, old, stranger, rotation, trusted } = await unit();
    await (await install(await made(old, rotation))).commit();
    await trusted();
    writeFileSync(`${old}.pub`, "");
    expect(await trusted()).toEqual(["next"]);
    expect(await trusted({ publicKey: undefined })).toEqual([]);
    for (let start = 0; start < 2; start++) {
      expect(await trusted({ publicKey: `${stranger}.pub` })).toEqual(["stranger"]);
    }
  });
});
