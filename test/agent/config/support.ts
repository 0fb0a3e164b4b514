import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import path from "node:path";
import { afterAll } from "vitest";
import { ConfigError } from "../../../src/agent/schema/faults.js";
import { loadConfig } from "../../../src/agent/settings/file/load.js";

export const root = path.resolve(import.meta.dirname, "../../..");
export const legacyText = readFileSync(path.join(root, "test/fixtures/config/legacy.json"), "utf8");

export const folder = mkdtempSync(path.join(tmpdir(), "windstrip-config-"));
afterAll(() => rmSync(folder, { recursive: true }));

export function save(content, name = "config.json") {
  const file = path.join(folder, name);
  const isRaw = typeof content === "string" || content instanceof Uint8Array;
  writeFileSync(file, isRaw ? content : JSON.stringify(content, null, 2));
  return file;
}

export function load(content, { flags = {}, env = {} } = {}) {
  return loadConfig({ file: save(content), flags, env });
}

export function errorOf(content, sources = {}) {
  try {
    load(content, sources);
  } catch (error) {
    if (error instanceof ConfigError) return error;
    throw error;
  }
  throw new Error("the configuration was accepted");
}

export function faultsOf(content, sources = {}) {
  return errorOf(content, sources).faults.map(({ path, cause }) => `${path}: ${cause}`);
}

export function legacyWith(blocks) {
  return legacyText.replace(/\n}\n$/, () => `,\n${JSON.stringify(blocks).slice(1)}`);
}

export const PEM = (label) => `-----BEGIN ${label}-----\nAAAA\n-----END ${label}-----\n`;
