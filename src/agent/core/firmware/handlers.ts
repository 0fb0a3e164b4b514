import { type FirmwareStore, PackageError } from "../../../firmware/index.js";
import { FirmwareError, type FirmwareHandlers } from "../../../lwm2m/index.js";

/** Object 5's handlers, over a store. */
export function handlersOf(
  store: FirmwareStore,
  performUpgrade: () => Promise<void>,
): FirmwareHandlers {
  return {
    remember: (request) => store.remember(request),
    open: (download) => store.open(download).catch(withResult),
    write: (chunk) => store.write(chunk).catch(withResult),
    finish: () => store.finish().catch(withResult),
    reset: () => store.reset(),
    close: () => store.close(),
    keep: (terms) => store.keepTerms(terms),
    name: () => store.manifest?.name,
    version: () => store.manifest?.version,
    performUpgrade,
  };
}

function withResult(error: unknown): never {
  if (!(error instanceof PackageError) || error.code === "usage") throw error;
  throw new FirmwareError(error.code, error.message, { cause: error });
}
