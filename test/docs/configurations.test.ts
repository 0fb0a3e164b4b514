import { generateKeyPairSync } from "node:crypto";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import path from "node:path";
import { applyEdits, modify, visit } from "jsonc-parser";
import { afterAll, describe, expect, it } from "vitest";
import { loadConfig } from "../../src/agent/index.js";
import { createAuthority } from "../support/certificates.js";
import { haveTools } from "../support/tools.js";
import { blocks } from "./pages.js";

describe.skipIf(!haveTools("openssl"))("the manual's configurations", () => {
  const folder = mkdtempSync(path.join(tmpdir(), "windstrip-docs-"));
  // Also the systemd credential that a `psk` without a key stands for.
  const secret = path.join(folder, "psk-key");
  writeFileSync(secret, "000102030405060708090a0b0c0d0e0f\n", { mode: 0o600 });
  const publicKey = path.join(folder, "fleet.key.pub");
  writeFileSync(
    publicKey,
    generateKeyPairSync("ed25519").publicKey.export({ type: "spki", format: "pem" }),
  );
  let authority, unit;
  afterAll(() => {
    authority?.remove();
    rmSync(folder, { recursive: true });
  });

  /** A file of the kind that this key names, if it names one. */
  function standIn(key: string) {
    if (key === "publicKey") return publicKey;
    if (key.endsWith("File")) return secret;
    if (!/^(certificate|serverCertificate|trustStore|privateKey)$/.test(key)) return undefined;
    authority ??= createAuthority();
    unit ??= authority.issueClient("pier");
    return (key === "privateKey" ? unit.key : unit.certificate).pemFile;
  }

  function withStandIns(text: string) {
    const edits = [];
    visit(text, {
      onLiteralValue(_value, _offset, _length, _line, _column, pathHere) {
        const file = standIn(pathHere().findLast((key) => typeof key === "string"));
        if (file) edits.push(...modify(text, pathHere(), file, {}));
      },
    });
    return applyEdits(text, edits);
  }

  it.each(blocks.filter(({ kind }) => kind === "configuration"))(
    "load without a warning: $place",
    ({ text }) => {
      const file = path.join(folder, "config.json");
      writeFileSync(file, withStandIns(/^\s*"/.test(text) ? `{${text}\n}` : text));
      expect(loadConfig({ file, env: { CREDENTIALS_DIRECTORY: folder } }).warnings).toEqual([]);
    },
  );
});
