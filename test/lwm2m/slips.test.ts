// What plain JavaScript can get wrong. Slips in `implement` are in implement.test.ts.
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { CLIENT_OPTIONS } from "../../src/lwm2m/checks/client-options.js";
import { FIRMWARE_OPTIONS } from "../../src/lwm2m/checks/firmware.js";
import {
  Client,
  FileCredentialStore,
  FileStorage,
  FirmwareUpdater,
  MemoryCredentialStore,
  MemoryStorage,
} from "../../src/lwm2m/index.js";
import { tokensOf } from "../docs/pages.js";
import { registered } from "./rig.js";
import { Sample, sample } from "./sample.js";
import { warningsOf } from "./warnings.js";

const nothing = () => undefined;
const usage = (words) =>
  expect.objectContaining({ code: "USAGE", message: expect.stringContaining(words) });

const SECRET = "00112233445566778899aabbccddeeff";
const [uri, secureUri] = ["coap://server.test", "coaps://server.test"];
const servers = [{ uri }];
const psk = { mode: "psk", identity: "pier", key: Buffer.from(SECRET, "hex") };
const secured = (security) => ({ servers: [{ uri: secureUri, security }] });

describe("new Client", () => {
  test.each([
    [{ server: uri }, "never register, since server is no option: write servers: [{ uri"],
    [
      { server: secureUri, psk: { key: SECRET } },
      'psk is no option: write security: { mode: "psk"',
    ],
    [{ servers: [], uri }, "uri is no option: it belongs in an entry of servers"],
    [{ sevrers: servers }, 'did you mean "servers"?'],
    [{ bootstrapServer: { uri } }, "bootstrapServer is no option"],
    [{ servers: [{ uri: secureUri, psk }] }, 'beside its uri write security: { mode: "psk"'],
    [{ servers: [{ uri: secureUri }], psk }, "coaps:// needs a pre-shared key"],
    [{ servers: { uri } }, "servers must be an array such as [{ uri }], not an object"],
    [{ servers: [uri] }, "servers[0] must be an object such as { uri }, not a string"],
    [{ servers: [undefined] }, "servers[0] is undefined"],
    [{ servers: [{ url: uri }] }, "servers[0].uri is missing, and servers[0].url has no effect"],
    [{ servers: [{ uri, lifetimeSeconds: "60" }] }, "servers[0].lifetimeSeconds must be a number"],
    [{ servers: [{ uri, cipherSuites: ["CCM_8"] }] }, "cipherSuites[0] must be a number"],
    [{ bootstrap: uri }, "bootstrap must be an object such as { uri }"],
    [secured({ identity: "pier", key: SECRET }), 'security.mode must be "psk" or "x509"'],
    [secured({ ...psk, key: SECRET }), 'Buffer.from(digits, "hex"), not a string'],
    [secured({ mode: "psk", identiy: "pier", key: psk.key }), 'did you mean "identity"?'],
    [secured({ mode: "x509", certificate: "pier.pem" }), "certificate is a file's name"],
    [{ endpoint: 7 }, "endpoint must be a string, not a number"],
    [{ endpoint: null }, "the endpoint name must have"],
    [{ version: 1.1 }, 'version must be "1.0", "1.1" or "1.2", not a number'],
    [{ access: [{ path: "/" }] }, "access[0].owner is missing"],
    [{ trustStore: "ca.pem" }, "trustStore must be an array"],
    [{ storage: "state.json" }, "such as await FileStorage.open(file), not a string"],
    [{ storage: Promise.resolve(new MemoryStorage()) }, "a promise, which lacks its await"],
    [
      { bootstrap: { uri }, credentials: MemoryCredentialStore },
      "new FileCredentialStore(folder), not a function",
    ],
    [{ clock: Date }, "clock must be an object with monotonicMs, after"],
    [{ random: 0.5 }, "random must be a function, not a number"],
    [{ transport: "udp" }, "transport must be a function"],
    [{ isClockSet: true }, "isClockSet must be a function"],
    ["pier", "it takes an object such as { endpoint, servers }, not a string"],
    [null, "not null"],
  ])("throws USAGE for what could never work, case %#", (options, words) => {
    expect(() => new Client(options)).toThrow(usage(words));
    expect(() => new Client(options)).not.toThrow(SECRET);
  });

  test.each([
    [{ endpiont: "pier" }, 'endpiont has no effect; did you mean "endpoint"?'],
    [{ servers, server: uri }, "server has no effect; write servers:"],
    [{ servers, psk }, "psk has no effect; write security:"],
    [{ servers, lifetimeSeconds: 60 }, "it belongs in an entry of servers"],
    [{ servers: [{ uri, lifetime: 60 }] }, 'did you mean "lifetimeSeconds"?'],
    [secured({ ...psk, hint: "a" }), "servers[0].security.hint has no effect"],
    [{ bootstrap: { uri, holdOff: 5 } }, 'did you mean "holdOffSeconds"?'],
    [{ retry: { maxDelay: 5 } }, 'retry.maxDelay has no effect; did you mean "maxDelaySeconds"?'],
    [{ retry: 5 }, "retry must be an object such as { firstDelaySeconds, maxDelaySeconds }"],
    [{ coap: { ackTimeout: 500 } }, 'did you mean "ackTimeoutMs"?'],
    [{ limits: { maxRecord: 5 } }, 'did you mean "maxRecords"?'],
    [{ resume: { tga: "1" }, storage: new MemoryStorage() }, 'did you mean "tag"?'],
    [{ queueMode: "false" }, "queueMode should be true or false, and counts as true"],
    [{ credentials: psk }, "credentials must be an object with open"],
    [{ trustStore: ["ca.pem"] }, "trustStore[0] is a file's name"],
  ])("warns of what has no effect, case %#", (options, words) => {
    expect(warningsOf(() => new Client(options))).toEqual([expect.stringContaining(words)]);
  });

  test.each([
    undefined,
    secured(psk),
    { servers: [{ uri: new URL(uri), security: false }], bootstrap: false, storage: null },
    { servers: [{ uri, serverName: false, cipherSuites: false }], credentials: false },
    { servers: null, access: null },
    { server: undefined, coap: { nstart: undefined } },
  ])("says nothing of what works, case %#", (options) => {
    expect(warningsOf(() => new Client(options))).toEqual([]);
  });
});

describe("a client's methods", () => {
  const { implementation } = sample({ instances: undefined, create: undefined, delete: undefined });

  test.each([
    [(client) => client.add(Sample), "gives, not a bare definition"],
    [(client) => client.add({ read: {} }), "implement(definition, handlers) gives, not an object"],
    [(client) => client.add([implementation]), "not an array"],
    [(client) => client.remove("/33000"), "client.remove: it takes what implement"],
    [(client) => client.on("registered"), "the listener must be a function, not undefined"],
    [(client) => client.read(33000), "a number is not a path"],
    [(client) => client.readAll(), "undefined is not a path"],
    [(client) => client.allows(1, "read", [3]), "an array is not a path"],
    [(client) => client.write("/33000/0/0", "a"), "client.write takes values by path"],
    [(client) => client.write(new Map([["/33000/0/0", "a"]])), "client.write takes values by path"],
    [(client) => client.send("/33000/0"), "client.send takes an array"],
    [(client) => client.send({ path: "/33000/0/0", value: "a" }), "client.send takes an array"],
    [(client) => client.send([null]), "null is not a path"],
    [(client) => client.transact(nothing), "the participant must be an object"],
    [(client) => client.reset({ participant: {} }), "the stage must be a function"],
    [(client) => client.download(uri)[Symbol.asyncIterator]().next(), "takes { uri }"],
  ])("fail with USAGE for what could never work, case %#", async (call, words) => {
    const { client } = await registered();
    await expect((async () => call(client))()).rejects.toEqual(usage(words));
    expect(client.status).toBe("registered");
  });

  test.each([
    [(client) => client.on("registerd", nothing), 'no such event; did you mean "registered"?'],
    [(client) => client.allows(1, "raed", "/3/0"), 'did you mean "read"?'],
    [(client) => client.on("error", nothing), "failure"],
    [(client) => client.add(implementation, 2), "an object such as { instanceId }, not a number"],
    [(client) => client.add(implementation, { instance: 2 }), 'did you mean "instanceId"?'],
    [(client) => client.stop({ timeout: 1 }), 'did you mean "timeoutSeconds"?'],
  ])("warn of what has no effect, case %#", (call, words) => {
    expect(warningsOf(() => call(new Client()))).toEqual([expect.stringContaining(words)]);
  });

  test("reset may be a handler or a listener as it is", async () => {
    await expect(new Client().reset({ instanceId: 0 })).resolves.toBeUndefined();
  });

  test("a time that is no Date is refused", async () => {
    const { client } = await registered();
    const dated = { path: "/33000/0/0", value: "a", time: 5000 };
    await expect(client.send([dated])).rejects.toThrow("not a valid Date");
  });
});

test.each([
  [() => new FileStorage("state.json"), "await FileStorage.open(file)"],
  [() => new FileCredentialStore(), "takes a folder's name"],
])("a store that could never work throws USAGE, case %#", (call, words) => {
  expect(call).toThrow(usage(words));
});

test.each([
  [() => true, 1],
  [async () => "too high", 1],
  [() => new Error("too high"), 1],
  [() => false, 0],
])("a validate that only seems to judge gets one warning, case %#", async (validate, count) => {
  const { client } = await registered({ object: sample({ participant: { validate } }) });
  const warn = vi.spyOn(process, "emitWarning").mockImplementation(nothing);
  onTestFinished(() => warn.mockRestore());
  for (const value of [1, 2]) await client.write({ "/33000/0/1": value });
  expect(warn.mock.calls.map(([message]) => message)).toEqual(
    Array(count).fill(expect.stringContaining("return badRequest")),
  );
});

describe("a FirmwareUpdater", () => {
  const names = ["open", "write", "finish", "reset", "performUpgrade"];
  const handlers = Object.fromEntries(names.map((name) => [name, nothing]));
  const updater = (more, options?) =>
    new FirmwareUpdater(new Client(), { ...handlers, ...more }, options);

  test.each([
    [() => new FirmwareUpdater(handlers), "the first argument must be a Client"],
    [() => new FirmwareUpdater(new Client()), "the second argument must be handlers"],
    [() => updater({ write: "package.bin" }), "the handler write must be a function, not a string"],
    [() => updater({ write: undefined }), "the handlers lack write"],
    [() => updater({ version: "2.0" }), "the handler version must be a function"],
    [
      () => updater({ finish: undefined, finnish: nothing }),
      "lack finish, and finnish is never called",
    ],
    [() => updater({}, { maxPackageBytes: "1M" }), "options.maxPackageBytes must be a number"],
    [() => updater({}, { resolveHost: "192.0.2.1" }), "options.resolveHost must be a function"],
    [() => updater({}).on("status"), "the listener must be a function"],
    [() => updater({}).start("idle"), "start takes { state }"],
  ])("fails with USAGE for what could never work, case %#", async (call, words) => {
    await expect((async () => call())()).rejects.toEqual(usage(words));
  });

  test.each([
    [() => updater({ reset: undefined }), "the handlers lack reset"],
    [() => new FirmwareUpdater(new Client(), {}), "lack open, write, finish, reset"],
    [() => updater({ remeber: nothing }), 'did you mean "remember"?'],
    [() => updater({ autoUpdate: false }), "it belongs in the third argument"],
    [() => updater({}, { autoupdate: false }), 'did you mean "autoUpdate"?'],
    [() => updater({}).on("progres", nothing), 'did you mean "progress"?'],
  ])("warns of what has no effect, case %#", (call, words) => {
    expect(warningsOf(call)).toEqual([expect.stringContaining(words)]);
  });

  test("takes handlers from a class, with state of its own", () => {
    const flash = Object.assign(Object.create(handlers), { file: "package.bin", erase: nothing });
    expect(warningsOf(() => new FirmwareUpdater(new Client(), flash))).toEqual([]);
  });
});

test.each([
  ["docs/library.md", CLIENT_OPTIONS],
  ["docs/firmware-library.md", FIRMWARE_OPTIONS],
])("%s has every option in one table, and no other", (page, options) => {
  const tables = tokensOf(page).filter(
    ({ type, header }) => type === "table" && header[0].text === "Option",
  );
  const listed = tables[0].rows.flatMap(([{ text }]) => text.match(/(?<=`)[\w.[\]]+(?=`)/g));
  expect(tables).toHaveLength(1);
  expect(listed.filter((name) => !/[.[]/.test(name)).sort()).toEqual(Object.keys(options).sort());
});
