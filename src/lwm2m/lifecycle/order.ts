import { pause, until } from "../../base/index.js";
import type { Context } from "../context.js";
import type { ManagingServer } from "./managing-server.js";

/** Resolves once the next server may have its turn. */
function turnOf(server: ManagingServer, context: Context, signal: AbortSignal): Promise<void> {
  const { clock, longestSilenceMs } = context.settings;
  const { shortServerId, server: row } = server.account;
  return until(signal, (done) => {
    const offs = [
      // Even a server that blocks the others must not keep them away for ever.
      clock.after(longestSilenceMs, done),
      context.events.on("registered", (event) => event.shortServerId === shortServerId && done()),
    ];
    server.onGivenUp = row.registrationFailureBlock ? undefined : done;
    return () => {
      for (const off of offs) off();
      server.onGivenUp = undefined;
    };
  });
}

/**
 * Starts the sessions as Server resources 13 to 15 say (Core, section 6.2.1.1). Those without a
 * place in the order start at once. The initial delays count only straight after a bootstrap.
 */
export function startInOrder(
  context: Context,
  servers: readonly ManagingServer[],
  options: { readonly afterBootstrap: boolean; readonly signal: AbortSignal },
): void {
  const { clock, longestSilenceMs } = context.settings;
  const { afterBootstrap, signal } = options;
  const startEach = async (line: readonly ManagingServer[]): Promise<void> => {
    for (const server of line) {
      const seconds = (afterBootstrap && server.account.server.initialRegistrationDelayTimer) || 0;
      if (seconds > 0) await pause(clock, Math.min(seconds * 1000, longestSilenceMs), signal);
      if (signal.aborted) return;
      server.session.start();
      if (server !== line.at(-1)) await turnOf(server, context, signal);
    }
  };
  const placeOf = ({ account }: ManagingServer): number | undefined =>
    account.server.registrationPriorityOrder;
  const placed = servers.filter((server) => placeOf(server) !== undefined);
  void startEach(placed.sort((a, b) => Number(placeOf(a)) - Number(placeOf(b))));
  for (const server of servers) if (!placed.includes(server)) void startEach([server]);
}
