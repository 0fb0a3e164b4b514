import { decode } from "cbor-x";
import { expect, onTestFinished } from "vitest";
import { Client, MemoryStorage } from "../../src/lwm2m/index.js";
import { ScriptedNetwork } from "../support/scripted-server.js";
import { sample } from "./sample.js";

export const [TEXT, LINK, OPAQUE, CBOR, SENML_JSON, SENML_CBOR, TLV, LWM2M_JSON] = [
  0, 40, 42, 60, 110, 112, 11542, 11543,
];
export const SECOND = 1000;
export const HOUR = 3600 * SECOND;

const EVENTS = [
  "status",
  "connected",
  "registered",
  "updated",
  "deregistered",
  "failure",
  "sleep",
  "disabled",
  "request",
  "observation",
  "notified",
  "sent",
  "warning",
  "fault",
];

/** Storage that counts its writes and can be made to fail. */
export class Disk extends MemoryStorage {
  writes = 0;
  full = false;

  write(sections) {
    if (this.full) return Promise.reject(new Error("no space left"));
    this.writes++;
    return super.write(sections);
  }
}

/**
 * A client with the sample object and one scripted server. When the test ends the client is
 * stopped, and must leave no timer, no link and no fault that the test has not taken.
 */
export function rig({ account = {}, object = sample(), ...options } = {}) {
  const network = new ScriptedNetwork();
  const { clock } = network;
  const server = network.server();
  const storage = options.storage ?? new Disk();
  const client = new Client({
    ...network.options,
    endpoint: "pier",
    servers: [{ uri: server.uri, ...account }],
    storage,
    ...options,
  });
  client.add(object.implementation);
  const events = Object.fromEntries(EVENTS.map((name) => [name, []]));
  for (const name of EVENTS) client.on(name, (event) => events[name].push(event));
  onTestFinished(async () => {
    await network.until(client.stop());
    expect(events.fault).toEqual([]);
    expect(server.connected).toBe(false);
    expect(clock.pendingTimers).toBe(0);
  });
  const start = async () => {
    await client.start();
    await clock.advance();
  };
  const takeFaults = () => events.fault.splice(0).map(({ error }) => error.message);
  return { network, clock, server, client, object, storage, events, start, takeFaults };
}

export async function registered(options = {}) {
  const parts = rig(options);
  await parts.start();
  return parts;
}

export const hex = (text) => Buffer.from(text.replaceAll(" ", ""), "hex");
export const pattern = (length) => Buffer.from(Array.from({ length }, (_, i) => (i * 7) % 251));
export const codeOf = async (response) => (await response).code;
export const secondsOf = (messages) => messages.map(({ atMs }) => atMs / SECOND);
export const textsOf = (messages) => messages.map(({ text }) => text);

/** A SenML JSON request: values by path, or a list of paths. */
export function senml(content) {
  const field = (value) => ({ string: "vs", boolean: "vb" })[typeof value] ?? "v";
  const records = Array.isArray(content)
    ? content.map((n) => ({ n }))
    : Object.entries(content).map(([n, value]) => ({ n, [field(value)]: value }));
  return { contentFormat: SENML_JSON, payload: JSON.stringify(records) };
}

const CBOR_LABELS = { "-2": "bn", "-3": "bt", 0: "n", 2: "v", 3: "vs", 4: "vb", 6: "t", 8: "vd" };

/** A SenML message as `[path, value]` or `[path, value, time]`, without the client's decoder. */
export function recordsOf({ contentFormat, payload }) {
  const named = (record) =>
    Object.fromEntries(
      Object.entries(record).map(([key, item]) => [CBOR_LABELS[key] ?? key, item]),
    );
  let base = { bn: "" };
  return (contentFormat === SENML_CBOR ? decode(payload) : JSON.parse(payload))
    .map(named)
    .map((record) => {
      base = { bn: record.bn ?? base.bn, bt: record.bt ?? base.bt };
      const value = record.v ?? record.vs ?? record.vb ?? record.vd ?? record.vlo;
      const isDated = (base.bt ?? record.t) !== undefined;
      const time = isDated ? [(base.bt ?? 0) + (record.t ?? 0)] : [];
      return [base.bn + (record.n ?? ""), value, ...time];
    });
}

export const valuesOf = (message) => Object.fromEntries(recordsOf(message));
