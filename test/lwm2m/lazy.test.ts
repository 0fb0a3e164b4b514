import { expect, test, vi } from "vitest";
import { registered } from "./rig.js";

const loaded = vi.hoisted(() => []);
vi.mock("../../src/dtls/keys/pem.js", (original) => (loaded.push("pem"), original()));
vi.mock("../../src/dtls/errors.js", (original) => (loaded.push("dtls"), original()));
vi.mock("../../src/lwm2m/bootstrap/attempt.js", (original) => (loaded.push("attempt"), original()));
vi.mock("../../src/lwm2m/bootstrap/line.js", (original) => (loaded.push("line"), original()));

test("a plain client loads no DTLS, and the bootstrap only if it has an account for it", async () => {
  const { client } = await registered();
  expect([client.status, loaded]).toEqual(["registered", []]);
  await registered({ bootstrap: { uri: "coap://bs.test" }, storage: undefined });
  expect(loaded.sort()).toEqual(["attempt", "line"]);
});
