import { randomBytes } from "node:crypto";
import { createSocket } from "node:dgram";
import { once } from "node:events";
import { mkdtempSync, renameSync, rmSync, truncateSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import path from "node:path";
import { afterAll, expect, it, onTestFinished, vi } from "vitest";
import { decode, encode } from "../../src/coap/udp/datagram.js";
import { hostPackage } from "../../src/fleet/node-coap/index.js";

const root = mkdtempSync(path.join(tmpdir(), "windstrip-test-"));
afterAll(() => rmSync(root, { recursive: true, force: true }));

const NAME = "é 1.wsfw";
const hex = (text) => Buffer.from(text.replaceAll(" ", ""), "hex");
const block = (number, size = 1024) => ({ number, more: false, size });

function fileOf(content) {
  const file = path.join(mkdtempSync(path.join(root, "dir-")), NAME);
  writeFileSync(file, content);
  return file;
}

async function hostOf(file, options = {}) {
  const host = await hostPackage({ file, host: "127.0.0.1", port: 0, ...options });
  const socket = createSocket("udp4").bind(0, "127.0.0.1");
  onTestFinished(() => (socket.close(), host.close()));
  const port = Number(new URL(host.uri).port);
  const send = (bytes) => socket.send(bytes, port, "127.0.0.1");
  const exchange = async (bytes) => (send(bytes), (await once(socket, "message"))[0]);
  let id = 0;
  const ask = async (content = {}) => {
    const request = encode("CON", ++id, hex("aa"), { code: "GET", path: [NAME], ...content });
    return decode(await exchange(request)).message;
  };
  return { uri: host.uri, port, send, exchange, ask };
}

it.each([
  [2500, 1024],
  [2048, 1024],
  [300, 16],
])("serves %i bytes in blocks of %i, in any order", async (length, size) => {
  const content = randomBytes(length);
  const onFetched = vi.fn();
  const { ask, uri } = await hostOf(fileOf(content), { onFetched });
  expect(uri).toMatch(/^coap:\/\/127\.0\.0\.1:\d+\/%C3%A9%201\.wsfw$/);
  const { etag, size2 } = await ask();
  expect([etag.length, size2]).toEqual([8, length]);
  onFetched.mockClear();
  const last = Math.ceil(length / size) - 1;
  for (let number = last; number >= 0; number--) {
    expect(await ask({ block2: block(number, size), size2: 0 })).toMatchObject({
      code: "2.05",
      contentFormat: 42,
      etag,
      size2: length,
      block2: { number, size, more: number < last },
      payload: content.subarray(number * size, (number + 1) * size),
    });
  }
  expect((await ask({ block2: block(last + 1, size) })).code).toBe("4.02");
  expect(onFetched.mock.calls).toEqual([["127.0.0.1"]]);
});

it("gives the same ETag to the same bytes, and another to others", async () => {
  const etagOf = async (text) => (await (await hostOf(fileOf(text))).ask()).etag;
  expect(await etagOf("abcd")).toEqual(await etagOf("abcd"));
  expect(await etagOf("abcd")).not.toEqual(await etagOf("cdab"));
});

it.each([
  ["4.04", { path: [] }],
  ["4.04", { path: ["..", NAME] }],
  ["4.05", { code: "PUT", payload: hex("00") }],
  ["4.05", { code: "POST", observe: 0 }],
  ["4.06", { accept: 0 }],
  ["4.00", { block2: block(0, 2048) }],
  ["4.02", { options: [{ number: 23, value: hex("00000006") }] }],
  ["4.02", { code: "PUT", block1: block(2 ** 20 - 1), payload: hex("00") }],
  ["4.02", { options: [{ number: 35, value: Buffer.from("coap://127.0.0.1/") }] }],
  ["4.02", { options: [{ number: 65001, value: hex("") }] }],
  ["2.05", { options: [{ number: 65000, value: hex("") }] }],
  ["2.05", { host: "localhost", query: ["unit=1"], accept: 42, observe: 0, etag: hex("01") }],
])("answers %s, case %#", async (code, content) => {
  const { ask } = await hostOf(fileOf("package"));
  const reply = await ask(content);
  expect([reply.code, reply.observe]).toEqual([code, undefined]);
});

it("answers a ping, and nothing that is no request", async () => {
  const { send, exchange } = await hostOf(fileOf("package"));
  const longToken = `4e 01 0001 0400 ${"00".repeat(1293)}`;
  for (const junk of ["", "40", "00010001", "40010001f0", "70000001", "60450001", longToken]) {
    send(hex(junk));
  }
  expect(await exchange(hex("40 00 1234"))).toEqual(hex("70 00 1234"));
});

it("goes on with its file when another takes the name, and stops when its own changes", async () => {
  const [replaced, changed] = [fileOf("first"), fileOf("first")];
  const onFailure = vi.fn();
  const hosts = [await hostOf(replaced, { onFailure }), await hostOf(changed, { onFailure })];
  renameSync(fileOf("second"), replaced);
  writeFileSync(changed, "second");
  expect(String((await hosts[0].ask()).payload)).toBe("first");
  expect([(await hosts[1].ask()).code, (await hosts[1].ask()).code]).toEqual(["5.03", "5.03"]);
  expect(onFailure.mock.calls).toMatchObject([[{ message: expect.stringMatching(/changed/) }]]);
});

it("takes only the address given, and shares it with no other", async () => {
  const file = fileOf("package");
  const { port } = await hostOf(file);
  await hostOf(file, { host: "127.0.0.2", port });
  await expect(hostOf(file, { port })).rejects.toThrow(`127.0.0.1:${port}: the port is in use`);
});

it("refuses a file whose blocks CoAP cannot number", async () => {
  const file = fileOf("");
  truncateSync(file, 2 ** 30 + 1);
  await expect(hostOf(file)).rejects.toThrow("over 1 GiB");
});
