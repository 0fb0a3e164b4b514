import { isIPv6 } from "node:net";
import { loadTools } from "../../firmware/index.js";
import { loadNodeCoapServers } from "../../fleet/index.js";
import { printable } from "../../host/index.js";
import { UsageError } from "../failure.js";
import { print, untilInterrupted } from "../terminal.js";

const COAP_PORT = 5683;
const EVERY_ADDRESS = ["0.0.0.0", "::"];

export async function serve(file: string, { listen }: { listen: string }): Promise<void> {
  const address = parseListenAddress(listen);
  const { manifest, size } = await (await loadTools()).inspectPackage(file);
  const { hostPackage } = await loadNodeCoapServers();
  let onFailure: ((error: Error) => void) | undefined;
  const failed = new Promise<never>((_, reject) => (onFailure = reject));
  const host = await hostPackage({
    ...address,
    file,
    onFailure,
    onFetched: (peer) => print(`Sent the last block to ${peer}`),
  });
  const { ended } = untilInterrupted();
  const isEveryAddress = EVERY_ADDRESS.includes(address.host);
  print(
    printable(`Serving ${manifest.name} ${manifest.version} (${size} bytes) at ${host.uri}`),
    ...(isEveryAddress ? ["In that URI, put the address by which units reach this machine."] : []),
    'Write the URI to Package URI (/5/0/1), or give it to "windstrip fleet update" as --uri.',
    "Ctrl-C stops serving.",
  );
  await Promise.race([ended, failed]).finally(() => host.close());
}

/** There is no default host, so that nothing is offered to a network by accident. */
function parseListenAddress(text: string): { host: string; port: number } {
  const authority = text.trim().replace(/^coap:\/\/|\/$/gi, "");
  if (isIPv6(authority)) return { host: authority, port: COAP_PORT };
  const [, ipv6, name, port = COAP_PORT] =
    /^(?:\[([^\]]+)\]|([\w.-]+))(?::(\d{1,5}))?$/.exec(authority) ?? [];
  // The resolver would take a lone port for an address.
  const isHost = ipv6 === undefined ? /^(?!\d+$)./.test(name ?? "") : isIPv6(ipv6);
  if (isHost && Number(port) <= 0xffff) return { host: ipv6 ?? name ?? "", port: Number(port) };
  throw new UsageError(
    "--listen takes an address of this machine for plain CoAP, such as 192.0.2.1:5685 or [::1]:5685",
  );
}
