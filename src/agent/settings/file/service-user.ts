// Root can read everything, so a file that passes its check may still fail in the service.
import { realpathSync } from "node:fs";
import path from "node:path";
import type { Environment } from "../../../base/index.js";
import { closedTo } from "../../../host/index.js";
import { ConfigError, quote, type Fault } from "../../schema/faults.js";
import type { LoadedConfig } from "./types.js";

/** As in assets/windstrip.service. */
const SERVICE = {
  folder: "/etc/windstrip",
  user: "windstrip",
  groups: ["spi", "i2c", "gpio", "dialout"],
  hidden: /^\/(home|root|run\/user|tmp|var\/tmp)\//,
};

/**
 * Run as root, warns of each file that the service's user cannot read.
 * @throws ConfigError instead, if this is the service's own configuration.
 */
export function checkAsService(loaded: LoadedConfig, env: Environment, service = SERVICE): Fault[] {
  const { file, config, origin } = loaded;
  // This driver needs the drop-in that runs the service as root.
  const needsRoot = config.strip.driver === "neopixel" && config.strip.via === "native";
  if (process.getuid?.() !== 0 || file === undefined || needsRoot) return [];
  const isOwn = file.startsWith(`${service.folder}/`);
  const credentials = env.CREDENTIALS_DIRECTORY && path.resolve(env.CREDENTIALS_DIRECTORY);
  const names = [...origin.copies.keys()].filter((name) => path.dirname(name) !== credentials);
  const closed = closedTo(service, [origin.directory, ...names]);
  // A file in a private folder is someone's own, and not meant for the service.
  if (!isOwn && closed.includes(origin.directory)) return [];

  const faults = names.flatMap((name): Fault[] => {
    const place = { severity: isOwn ? "error" : "warning", path: "", file } as const;
    const subject = name === file ? "this file" : quote(name, 200);
    if (isOwn && service.hidden.test(realpathSync(name))) {
      const remedy = `Move it to ${service.folder}.`;
      return [{ ...place, cause: `the service's sandbox hides ${subject}`, remedy }];
    }
    if (!closed.includes(name)) return [];
    const cause = `the service's user ${service.user} cannot read ${subject}`;
    const remedy = `Give it to root:${service.user} with mode 0640, in a folder that this user may enter.`;
    return [{ ...place, cause, remedy }];
  });
  if (isOwn && faults.length > 0) throw new ConfigError(faults, loaded.warnings);
  return faults;
}
