import { expect, test } from "vitest";
import { pageState } from "../../../src/agent/modules/page/view.js";
import { virtualAgent } from "../../support/virtual-agent.js";

test("a version that has passed its trial is not on trial during the next update", async () => {
  const { agent } = await virtualAgent();
  const status = agent.status();
  const updating = { ...status, firmware: { ...status.firmware, state: "updating" } };
  const world = { ...agent.unit.world, launch: { trial: {} } };
  expect(pageState(updating, undefined, world).firmware.onTrial).toBe(false);
});
