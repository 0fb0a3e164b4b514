import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import path from "node:path";
import { describe, expect, it } from "vitest";
import { FileCredentialStore } from "../../../src/lwm2m/storage/file-credential-store.js";
import { MemoryCredentialStore } from "../../../src/lwm2m/storage/memory-credential-store.js";
import { modeOf, scratchPath } from "./support.js";

const SECRET = Uint8Array.of(1, 2, 3);

async function opened(store) {
  await store.open();
  return store;
}

async function save(store, ...chunks) {
  const record = await store.create();
  for (const chunk of chunks) await record.store(chunk);
  return record.finish();
}

describe.each([
  ["FileCredentialStore", () => opened(new FileCredentialStore(scratchPath("secrets")))],
  ["MemoryCredentialStore", () => opened(new MemoryCredentialStore())],
])("the contract, kept by %s:", (_name, openStore) => {
  it("joins chunks into a secret under a short reference", async () => {
    const store = await openStore();
    const [full, empty] = await Promise.all([save(store, SECRET, Uint8Array.of(4)), save(store)]);
    expect(full.length).toBeLessThanOrEqual(64);
    expect(await store.resolve(full)).toEqual(Uint8Array.of(1, 2, 3, 4));
    expect(await store.resolve(empty)).toEqual(new Uint8Array());
    expect((await store.list()).sort()).toEqual([full, empty].sort());
  });

  it("shares no memory with its caller", async () => {
    const store = await openStore();
    const record = await store.create();
    const chunk = Buffer.from(SECRET);
    await record.store(chunk);
    chunk.fill(9);
    const reference = await record.finish();
    (await store.resolve(reference)).fill(0);
    expect(await store.resolve(reference)).toEqual(SECRET);
    expect([...chunk]).toEqual([9, 9, 9]);
  });

  it("leaves nothing of an aborted record", async () => {
    const store = await openStore();
    const record = await store.create();
    await record.store(SECRET);
    expect(await store.list()).toEqual([]);
    await record.abort();
    await expect(record.finish()).rejects.toMatchObject({ code: "USAGE" });
    expect(await store.list()).toEqual([]);
  });

  it("never changes a finished record", async () => {
    const store = await openStore();
    const record = await store.create();
    await record.store(SECRET);
    const reference = await record.finish();
    await expect(record.store(SECRET)).rejects.toMatchObject({ code: "USAGE" });
    await record.abort();
    expect(await store.resolve(reference)).toEqual(SECRET);
  });

  it("keeps only finished records over a restart", async () => {
    const store = await openStore();
    const reference = await save(store, SECRET);
    const unfinished = await store.create();
    await store.close();
    await store.open();
    await expect(unfinished.finish()).rejects.toMatchObject({ code: "USAGE" });
    expect(await store.list()).toEqual([reference]);
    expect(await store.resolve(reference)).toEqual(SECRET);
  });

  it("deletes, also what is unknown", async () => {
    const store = await openStore();
    const reference = await save(store, SECRET);
    for (const each of [reference, reference, "unknown", ""]) await store.delete(each);
    await expect(store.resolve(reference)).rejects.toMatchObject({ code: "STORAGE" });
    expect(await store.list()).toEqual([]);
  });
});

describe("FileCredentialStore", () => {
  it("keeps private files that the next run can read", async () => {
    const folder = scratchPath("secrets");
    mkdirSync(folder, { mode: 0o755 });
    const reference = await save(await opened(new FileCredentialStore(folder)), SECRET);
    expect(modeOf(folder)).toBe(0o700);
    expect(readdirSync(folder)).toEqual([`${reference}.v1`]);
    expect(modeOf(path.join(folder, `${reference}.v1`))).toBe(0o600);
    const next = await opened(new FileCredentialStore(folder));
    expect(await next.resolve(reference)).toEqual(SECRET);
  });

  it("removes what a power cut left half written, and nothing else", async () => {
    const folder = scratchPath();
    writeFileSync(path.join(folder, `${crypto.randomUUID()}.v1.tmp`), "half");
    writeFileSync(path.join(folder, "notes.tmp"), "mine");
    const store = await opened(new FileCredentialStore(folder));
    expect(readdirSync(folder)).toEqual(["notes.tmp"]);
    expect(await store.list()).toEqual([]);
  });

  it("lets no reference leave the folder", async () => {
    const parent = scratchPath();
    const outside = path.join(parent, "outside.v1");
    writeFileSync(outside, "mine");
    const store = await opened(new FileCredentialStore(path.join(parent, "secrets")));
    for (const reference of ["../outside", path.join(parent, "outside"), "a\0b"]) {
      await expect(store.resolve(reference)).rejects.toThrow("no credential");
      await store.delete(reference);
    }
    expect(readFileSync(outside, "utf8")).toBe("mine");
  });

  it("reports a folder that it cannot use", async () => {
    const folder = scratchPath("secrets");
    const store = await opened(new FileCredentialStore(folder));
    rmSync(folder, { recursive: true });
    writeFileSync(folder, "");
    const fault = { code: "STORAGE", message: expect.stringContaining(folder) };
    await expect(save(store, SECRET)).rejects.toMatchObject(fault);
    await expect(store.open()).rejects.toMatchObject(fault);
  });
});
