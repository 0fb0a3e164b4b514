import { expect, test, vi } from "vitest";
import { bootstrapped } from "./support.js";

const loaded = vi.hoisted(() => vi.fn(() => ({})));
vi.mock("../../../src/dtls/index.js", loaded);

test("a bootstrap of plain accounts does not load DTLS", async () => {
  const site = await bootstrapped();
  expect(site.client.status).toBe("registered");
  expect(loaded).not.toHaveBeenCalled();
});
