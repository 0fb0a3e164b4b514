import { mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import path from "node:path";
import { afterAll, beforeAll, describe, expect, test, vi } from "vitest";
import { Client, notYet } from "../../src/lwm2m/index.js";
import { haveLeshan, startLeshanServer } from "../support/leshan.js";
import { pattern } from "./rig.js";
import { sample, sampleDdf } from "./sample.js";

const endpoint = "pier";
const PATIENCE = { timeout: 30_000 };

describe.skipIf(!haveLeshan())("Leshan", () => {
  const taken = [];
  let asked = 0;
  const float = () => {
    asked++;
    if (object.row.float === undefined) throw notYet();
    return object.row.float;
  };
  const blob = async (chunks) => {
    const pieces = [];
    for await (const chunk of chunks) pieces.push(chunk);
    taken.push(Buffer.concat(pieces));
  };
  const object = sample({ read: { float }, stream: { blob } });
  let leshan;
  let folder;
  let client;

  beforeAll(async () => {
    folder = await mkdtemp(path.join(tmpdir(), "windstrip-ddf-"));
    await writeFile(path.join(folder, "sample.xml"), sampleDdf());
    leshan = await startLeshanServer({ ddf: [folder] });
    client = new Client({ endpoint, servers: [{ uri: leshan.coapUrl }] });
    client.add(object.implementation);
    await client.start();
    await leshan.waitForRegistration(endpoint);
  });
  afterAll(async () => {
    await client?.stop();
    await leshan?.stop();
    await rm(folder, { recursive: true, force: true });
  });

  test("streams a value past the body limit as text, and in a TLV of the instance", async () => {
    const value = pattern(66_000);
    await leshan.write(endpoint, "/33000/0/14", value, { format: "TEXT", timeoutSeconds: 60 });
    await leshan.write(endpoint, "/33000/0", { 14: value }, { format: "TLV", timeoutSeconds: 60 });
    expect(taken.map((each) => each.equals(value))).toEqual([true, true]);
  });

  test("gets a value that it observed before there was one, and those that follow", async () => {
    object.set("float", undefined);
    const before = asked;
    const observing = leshan.observe(endpoint, "/33000/0/3", { timeoutSeconds: 60 });
    await vi.waitFor(() => expect(asked).toBeGreaterThan(before), PATIENCE);
    // Long enough for the answer to leave apart from the acknowledgement.
    await new Promise((resolve) => setTimeout(resolve, 2000));
    object.set("float", 6.5);
    expect(await observing).toBe(6.5);
    object.set("float", Math.PI);
    const where = ({ value }) => value === Math.PI;
    await leshan.events.waitFor("NOTIFICATION", { endpoint, where, timeoutMs: PATIENCE.timeout });
  });
});
