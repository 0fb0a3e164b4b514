// Every built-in module, in the order in which they start.
import { defineModule, type BuiltInModule } from "./context.js";
import { startObjects } from "./objects/module.js";

export const MODULES: readonly BuiltInModule[] = [
  defineModule({ name: "objects", isEssential: true, settingsOf: () => true, start: startObjects }),

  defineModule({
    name: "history",
    settingsOf: ({ lwm2m: { history } }) => (history.enabled ? history : undefined),
    start: async (context, settings) =>
      (await import("./history/history.js")).startHistory(context, settings),
  }),

  defineModule({
    name: "uuapp",
    settingsOf: ({ wind }) => wind.source === "uuapp" || undefined,
    start: async (context) =>
      (await import("../compat/legacy/adopt-gateway.js")).followGateway(context),
  }),

  defineModule({
    name: "link",
    settingsOf: ({ device: { linkLossSeconds, modemResetCommand, rebootCommand } }) =>
      linkLossSeconds > 0 && (modemResetCommand ?? rebootCommand)
        ? { linkLossSeconds, modemResetCommand, rebootCommand }
        : undefined,
    start: async (context, settings) =>
      (await import("./link-recovery/link-recovery.js")).startLinkRecovery(context, settings),
  }),

  defineModule({
    name: "page",
    settingsOf: ({ page }) => (page.port === undefined ? undefined : page),
    start: async (context, settings) =>
      (await import("./page/page.js")).startPage(context, settings),
  }),

  defineModule({
    name: "mqtt",
    startsLate: true,
    settingsOf: ({ mqtt }) => mqtt,
    start: async (context, settings) =>
      (await import("./mqtt/publisher.js")).startPublisher(context, settings),
  }),
];
