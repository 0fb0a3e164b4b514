import { FirmwareError } from "../result.js";

/** The schemes, each at the place of its number in Protocol Support. */
export const SCHEMES = ["coap:", "coaps:", "http:", "https:", "coap+tcp:", "coaps+tcp:"];

/** Servers in C send the NUL that ends a string, and a paste brings white space. "" cancels. */
export function trimUri(written: string): string {
  return /[^\s\0](?:.*[^\s\0])?/s.exec(written)?.[0] ?? "";
}

/** Throws a FirmwareError that does not quote the URI. */
export function parsePackageUri(uri: string, base?: URL): URL {
  // Without the slashes, "host:8080/file" would pass for a URI of the scheme "host".
  const isAbsolute = /^\s*[a-z][a-z\d+.-]*:\/\/[^/]/i.test(uri);
  if (!(base ?? isAbsolute) || !URL.canParse(uri, base?.href)) {
    throw new FirmwareError("invalidUri", "the URI must be scheme://host/path");
  }
  const url = new URL(uri, base);
  if (!SCHEMES.includes(url.protocol)) {
    throw new FirmwareError(
      "unsupportedProtocol",
      "the scheme must be coap, coaps, http, https, coap+tcp or coaps+tcp",
    );
  }
  if (url.hostname === "" || url.port === "0") {
    throw new FirmwareError("invalidUri", "the URI needs a host, and a port above 0");
  }
  return url;
}

/** Undoes the percent-encoding of one part of a URI. */
export function decodePart(part: string): string {
  try {
    return decodeURIComponent(part);
  } catch {
    throw new FirmwareError("invalidUri", "the URI has a bad percent-encoding");
  }
}

/** Drops credentials, query and fragment. It works on the text, since a bad URI has secrets too. */
export function redact(uri: string): string {
  const [scheme = ""] = /^\s*[a-z][a-z\d+.-]*:\/\//i.exec(uri) ?? [];
  const isValid = scheme !== "" && URL.canParse(uri);
  // Nothing tells a password that holds "?" from a query that holds "@".
  if (!isValid && /^[^?#]*[?#].*@/s.test(uri)) return scheme;
  const credentials = isValid ? /^[^/?#]*@/ : /^.*@/s;
  const rest = uri.slice(scheme.length).replace(credentials, "");
  return scheme + rest.replace(/[?#].*/s, "");
}
