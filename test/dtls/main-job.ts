// What an operator does with a unit, for a test that puts an odd link between it and Leshan.
import { expect } from "vitest";
import { letters } from "../agent/support.js";

/** Each change is confirmed, so that the job can wait for it. */
export const MAIN_JOB_CONFIG = {
  wind: { source: "simulated", pollIntervalSeconds: 3600, ageLimitSeconds: 7200 },
  lwm2m: { confirmableNotifications: true, history: { enabled: true, batchSeconds: 1 } },
};

export async function doMainJob(leshan, endpoint: string, timeoutSeconds: number) {
  const timeoutMs = timeoutSeconds * 1000;
  const options = { timeoutSeconds };
  const waitFor = (name, where = undefined) =>
    leshan.events.waitFor(name, { endpoint, where, timeoutMs });
  const first = await leshan.waitForRegistration(endpoint, { timeoutMs });
  await waitFor("SEND");

  // The simulated wind may happen to give the very frame that is waited for below.
  await leshan.write(endpoint, "/26241/0/3", 5, options);
  await leshan.observe(endpoint, "/26241/0/1", options);
  await leshan.write(endpoint, "/26241/0/3", 20, options);
  await waitFor("NOTIFICATION", ({ value }) => letters(value) === "BBBBGG..........");
  await leshan.writeComposite(endpoint, { "/26242/1/5": "#ffffff", "/1/0/1": 600 }, options);
  await waitFor("NOTIFICATION", ({ value }) => letters(value) === "WBBBGG..........");
  await waitFor("UPDATED", ({ data }) => data.registration.lifetime === 600);
  const segments = await leshan.read(endpoint, "/26242", { ...options, format: "SENML_JSON" });
  expect(segments[1][5]).toBe("#ffffff");
  expect(String(await leshan.read(endpoint, "/20/0/4014", options))).toMatch(/registered with/);
  expect((await leshan.registration(endpoint)).registrationId).toBe(first.registrationId);
}
