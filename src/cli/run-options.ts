/** The options of `windstrip run`: the flag, its value's name, and its line of help. */
export const RUN_OPTIONS = [
  ["--config", "file", "the configuration, in our format or uun-windsurfguru's"],
  ["--server", "uri", "the LwM2M server, coap://host:port or coaps://host:port"],
  ["--bootstrap", "uri", "the bootstrap server, in place of --server"],
  ["--endpoint", "name", "the name to register under (default: stable for this machine)"],
  ["--lifetime", "seconds", "the registration's lifetime"],
  ["--psk-identity", "id", "the identity of the pre-shared key"],
  ["--psk-key", "hex", "the pre-shared key (other users can see it: prefer a file)"],
  ["--psk-key-file", "file", "a file that holds the pre-shared key in hex"],
  ["--state-dir", "dir", "where remote changes are kept"],
  ["--page", "port", "serve the status page on this port"],
  ["--log-level", "level", "debug, info, warn or error"],
  ["--log-format", "format", "text or json"],
] as const;

/**
 * The flags of `run --flag value ...`, so that a unit starts without loading commander. Undefined
 * for any other command line, which is commander's to parse or to explain.
 */
export function plainRunFlags([command, ...words]: readonly string[]): object | undefined {
  if (command !== "run") return undefined;
  const flags: Record<string, string> = {};
  for (let at = 0; at < words.length; at += 2) {
    const [flag] = RUN_OPTIONS.find(([known]) => known === words[at]) ?? [];
    const value = words[at + 1];
    if (!flag || value === undefined || value.startsWith("-")) return undefined;
    flags[flag.slice(2).replace(/-(.)/g, (_, letter: string) => letter.toUpperCase())] = value;
  }
  return flags;
}
