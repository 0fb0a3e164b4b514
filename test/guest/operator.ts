// What an operator does to the unit "pier" in a guest, through Leshan and this checkout's command.
import fs from "node:fs";
import path from "node:path";
import { expect, vi } from "vitest";
import type { LeshanServer } from "../support/leshan.js";
import { TIMEOUT_MS } from "./guest.js";
import { host } from "./host.js";

export const ROOT = path.resolve(import.meta.dirname, "../..");
export const KEY = "000102030405060708090a0b0c0d0e0f";
export const [WIND, COLOUR, DIMMER] = ["/26241/0/3", "/3311/0/5706", "/3311/0/5851"];
/** For `setup`, in a guest that has the files of `writeKeys`, with fleet.pub in /etc/windstrip. */
export const SERVER_FLAGS =
  "--source push --server coaps://127.0.0.1:5684 --endpoint pier --psk-key-file pier.key " +
  "--set firmware.publicKey=fleet.pub --set firmware.trialSeconds=900";

export const eventually = (check) => vi.waitFor(check, { timeout: TIMEOUT_MS, interval: 2000 });
const windstrip = (...args) => host(process.execPath, `${ROOT}/dist/windstrip.cjs`, ...args);

export function operatorOf(leshan: () => LeshanServer, folder: string) {
  const read = (resource) => leshan().read("pier", resource, { timeoutSeconds: 60 });
  return {
    read,
    write: (resource, value) => leshan().write("pier", resource, value, { timeoutSeconds: 60 }),

    /** Where CoAP's two ports on the guest's loopback lead. */
    ports() {
      const portOf = (url: string) => Number(new URL(url).port);
      return { 5683: portOf(leshan().coapUrl), 5684: portOf(leshan().coapsUrl) };
    },

    async writeKeys(files: string) {
      fs.writeFileSync(`${files}/pier.key`, KEY);
      await windstrip("firmware", "keygen", "--out", `${folder}/key`);
      fs.copyFileSync(`${folder}/key.pub`, `${files}/fleet.pub`);
    },

    async registersAfter(act) {
      const after = await leshan().registration("pier");
      const result = await act();
      await leshan().waitForRegistration("pier", { after, timeoutMs: TIMEOUT_MS });
      return result;
    },

    /** Waits for a firmware version, state and result. */
    reports: (...expected) =>
      eventually(async () => {
        const seen = await leshan().readComposite("pier", ["/3/0/3", "/5/0/3", "/5/0/5"]);
        expect([seen["/3/0/3"], seen["/5/0/3"], seen["/5/0/5"]]).toEqual(expected);
      }),

    async push(version: string, source = ROOT) {
      const out = `${folder}/${version}.wsfw`;
      const flags = ["--key", `${folder}/key`, "--version", version, "--out", out];
      await windstrip("firmware", "pack", source, ...flags);
      const options = { format: "OPAQUE", timeoutSeconds: TIMEOUT_MS / 1000 } as const;
      await leshan().write("pier", "/5/0/0", fs.readFileSync(out), options);
      await eventually(async () => expect(await read("/5/0/3")).toBe(2));
    },
  };
}
