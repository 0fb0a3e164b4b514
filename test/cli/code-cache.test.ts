import fs from "node:fs";
import path from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { CodeCache } from "../../src/cli/code-cache.js";
import { tree } from "../host/support.js";

const BYTECODE = Buffer.from("bytecode");

function cacheIn(home = tree()) {
  const folder = path.join(home, ".cache/windstrip/bytecode");
  const of = (source: string) => new CodeCache(Buffer.from(source), { HOME: home });
  const files = () => fs.readdirSync(folder).map((name) => path.join(folder, name));
  return { home, folder, of, files };
}

function becomeAnotherUser() {
  const other = process.geteuid() + 1;
  const spy = vi.spyOn(process, "geteuid").mockReturnValue(other);
  onTestFinished(() => spy.mockRestore());
}

test("bytecode comes back only for its own source, not for another as long", () => {
  const { of, files, folder } = cacheIn();
  expect(of("a = 1").read()).toBeUndefined();
  of("a = 1").write(BYTECODE);
  expect(of("a = 1").read()).toEqual(BYTECODE);
  expect(of("a = 2").read()).toBeUndefined();
  expect([folder, ...files()].map((each) => fs.statSync(each).mode & 0o777)).toEqual([
    0o700, 0o600,
  ]);
});

test("no flipped bit or cut passes, and the next write mends the file", () => {
  const { of, files } = cacheIn();
  of("a").write(BYTECODE);
  const [file] = files();
  const good = fs.readFileSync(file);
  for (let bit = 0; bit < good.length * 8; bit++) {
    const flipped = Buffer.from(good);
    flipped[bit >> 3] ^= 1 << (bit & 7);
    for (const bytes of [flipped, good.subarray(0, bit >> 3)]) {
      fs.writeFileSync(file, bytes);
      expect(of("a").read()).toBeUndefined();
    }
  }
  of("a").write(BYTECODE);
  expect(of("a").read()).toEqual(BYTECODE);
});

test("a file that others may write, or that another user owns, is not run", () => {
  const { of, files } = cacheIn();
  of("a").write(BYTECODE);
  fs.chmodSync(files()[0], 0o620);
  expect(of("a").read()).toBeUndefined();
  fs.chmodSync(files()[0], 0o600);
  becomeAnotherUser();
  expect(of("a").read()).toBeUndefined();
});

test("nothing is left in another user's home", () => {
  const { of, home } = cacheIn();
  becomeAnotherUser();
  of("a").write(BYTECODE);
  expect(fs.readdirSync(home)).toEqual([]);
});

test("only the last four sources are kept", () => {
  const { of, files } = cacheIn();
  const sources = [..."abcdef"];
  for (const source of sources) {
    of(source).write(BYTECODE);
    for (const file of files()) fs.utimesSync(file, 0, fs.statSync(file).mtimeMs / 1000 - 60);
  }
  expect(sources.filter((source) => of(source).read())).toEqual([..."cdef"]);
});

test("a place that cannot hold the cache is no error", () => {
  const cache = cacheIn(tree({ ".cache": "a file" })).of("a");
  cache.write(BYTECODE);
  expect(cache.read()).toBeUndefined();
});

test("systemd's cache folder comes before the user's", () => {
  const [ofSystemd, ofUser] = [tree(), tree()];
  const env = { CACHE_DIRECTORY: `${ofSystemd}:/second`, XDG_CACHE_HOME: ofUser };
  new CodeCache(Buffer.from("a"), env).write(BYTECODE);
  expect([fs.readdirSync(ofSystemd), fs.readdirSync(ofUser)]).toEqual([["bytecode"], []]);
});
