import { describe, expect, test } from "vitest";
import { codeOf, registered, SENML_JSON, senml, TEXT, TLV, valuesOf } from "./rig.js";
import { sample } from "./sample.js";

const PATH = "/33000/0/0";
/** Past the limit on bodies, with characters that lie across blocks. */
const LONG = "v\u00edtr \u{1f32c}".repeat(7000);

async function streaming() {
  const state = { pulled: 0, taken: [] };
  async function* text() {
    const bytes = Buffer.from(LONG);
    for (let at = 0; at < bytes.length; at += 1000, state.pulled++)
      yield bytes.subarray(at, at + 1000);
  }
  async function take(chunks) {
    const pieces = [];
    for await (const chunk of chunks) pieces.push(chunk);
    state.taken.push(String(Buffer.concat(pieces)));
  }
  return {
    state,
    ...(await registered({ object: sample({ read: { text }, stream: { text: take } }) })),
  };
}

describe("a streamed string", () => {
  test("is read as text only as fast as the server asks", async () => {
    const { server, state } = await streaming();
    await server.ask({ code: "GET", path: PATH });
    expect(state.pulled).toBeLessThan(4);
    expect(await server.read(PATH)).toMatchObject({ contentFormat: TEXT, text: LONG });
  });

  test("is a string in other formats, in its instance and to the application", async () => {
    const { server, client } = await streaming();
    for (const path of [PATH, "/33000/0"]) {
      expect(valuesOf(await server.read(path, { accept: SENML_JSON }))[PATH]).toBe(LONG);
    }
    expect(await client.read(PATH)).toBe(LONG);
  });

  test("is written as text or TLV past the limit on bodies, and as SenML within it", async () => {
    const { server, state } = await streaming();
    const head = Buffer.from([0xd8, 0, 0, 0, 0]);
    head.writeUIntBE(Buffer.byteLength(LONG), 2, 3);
    await server.write(PATH, LONG);
    await server.write(PATH, Buffer.concat([head, Buffer.from(LONG)]), { contentFormat: TLV });
    await server.request("PUT", PATH, senml({ [PATH]: "short" }));
    await server.write(PATH, "");
    expect(state.taken).toEqual([LONG, LONG, "short", ""]);
  });

  test.each([["ff"], ["f09f"]])(
    "that ends in %s is refused before its handler sees an end",
    async (tail) => {
      const { server, state } = await streaming();
      const payload = Buffer.concat([Buffer.from(LONG.slice(0, 7000)), Buffer.from(tail, "hex")]);
      expect([await codeOf(server.write(PATH, payload)), state.taken]).toEqual(["4.00", []]);
    },
  );
});
