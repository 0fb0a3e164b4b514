// Every built-in module, in the order in which they start.
import { defineBuiltIn, type BuiltInModule } from "./context.js";
import { startObjects } from "./objects/module.js";

export const MODULES: readonly BuiltInModule[] = [
  defineBuiltIn({
    name: "objects",
    isEssential: true,
    settingsOf: () => true,
    start: startObjects,
  }),

  defineBuiltIn({
    name: "history",
    settingsOf: ({ lwm2m: { history } }) => (history.enabled ? history : undefined),
    start: async (context, settings) =>
      (await import("./history/history.js")).startHistory(context, settings),
  }),

  defineBuiltIn({
    name: "uuapp",
    settingsOf: ({ wind }) => wind.source === "uuapp" || undefined,
    start: async (context) =>
      (await import("../compat/legacy/adopt-gateway.js")).followGateway(context),
  }),

  defineBuiltIn({
    name: "link",
    settingsOf: ({ device: { linkLossSeconds, modemResetCommand, rebootCommand } }) =>
      linkLossSeconds > 0 && (modemResetCommand ?? rebootCommand)
        ? { linkLossSeconds, modemResetCommand, rebootCommand }
        : undefined,
    start: async (context, settings) =>
      (await import("./link-recovery/link-recovery.js")).startLinkRecovery(context, settings),
  }),

  defineBuiltIn({
    name: "modules",
    // Other code makes the agent start anew, so these never change while it runs.
    settingsOf: (_, { modules }) => modules && true,
    start: async (context) => (await import("./users/host.js")).startUserModules(context),
  }),

  defineBuiltIn({
    name: "page",
    settingsOf: ({ page }) => (page.port === undefined ? undefined : page),
    start: async (context, settings) =>
      (await import("./page/page.js")).startPage(context, settings),
  }),

  defineBuiltIn({
    name: "mqtt",
    startsLate: true,
    settingsOf: ({ mqtt }) => mqtt,
    start: async (context, settings) =>
      (await import("./mqtt/publisher.js")).startPublisher(context, settings),
  }),
];
