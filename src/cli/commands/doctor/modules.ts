import { CheckFailure, type DoctorCheck } from "./check.js";

/** A running agent knows more than loading tells, such as that a module has failed since. */
export const modules: DoctorCheck = async ({ loaded, status }) => {
  const list = (status ? (await status()).modules : loaded.modules?.list) ?? [];
  const failed = list.filter(({ fault }) => fault !== undefined);
  if (failed.length > 0) {
    throw new CheckFailure(
      failed.map(({ name, fault }) => `${name} is left out: ${fault}`).join("; "),
      "The rest of the unit runs without it. Mend it or remove it, then reload the agent.",
    );
  }
  if (list.length === 0) return undefined;
  return `${list.map(({ name }) => name).join(", ")} (${status ? "running" : "loaded, not started"})`;
};
