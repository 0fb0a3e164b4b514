// The one judge of which parts of a URL may be secret. It splits the text and never searches it
// with a pattern that can backtrack, since servers and services send it.
import { unescape } from "node:querystring";

/** Stands for a secret wherever one would be shown. */
export const MASK = "***";

const SECRET_NAME = /key|pw|pass|token|secret|auth|sig|appid|code|session|credential/i;
/** A step of a path after which a key follows, as in `/key/abc`. */
const SECRET_STEP = /^(api[_-]?)?(key|token|secret|password|pw)$/i;
/** A value this long may be a key, whatever its name. */
const LEAST_KEY_LENGTH = 12;
const KEY_CHARACTERS = /^[\w+/=.:~ -]*$/;

type Replace = (secret: string) => string;

/** Whether a named value, in a query or in a request's body, may be a secret. */
export function mayBeSecret(name: string, value: string): boolean {
  return value !== "" && (SECRET_NAME.test(name) || looksLikeKey(value));
}

/** The URL with `***` for each part that may be a secret. Other text comes back as it is. */
export function maskedUrl(url: string): string {
  return replaceSecrets(url, () => MASK);
}

/** The parts that `maskedUrl` hides, each as it is written and as it is meant. */
export function secretsInUrl(url: string): string[] {
  const found: string[] = [];
  replaceSecrets(url, (secret) => (found.push(secret, unescape(secret)), secret));
  return [...new Set(found)];
}

function looksLikeKey(value: string): boolean {
  return value.length >= LEAST_KEY_LENGTH && KEY_CHARACTERS.test(value);
}

/** The text before the first of the characters, and the rest with that character. */
function cutAt(text: string, characters: RegExp): [string, string] {
  const at = text.search(characters);
  return at < 0 ? [text, ""] : [text.slice(0, at), text.slice(at)];
}

function replaceSecrets(url: string, replace: Replace): string {
  if (!url.includes("://")) return url;
  const start = url.indexOf("://") + 3;
  const [authority, rest] = cutAt(url.slice(start), /[/?#]/);
  const [path, queryAndFragment] = cutAt(rest, /[?#]/);
  return (
    url.slice(0, start) +
    inAuthority(authority, replace) +
    inPath(path, replace) +
    inParameters(queryAndFragment, /([?#&])/, replace)
  );
}

/** Services take a key as the password, or as the user with a dummy password or none. */
function inAuthority(authority: string, replace: Replace): string {
  const at = authority.lastIndexOf("@");
  if (at <= 0) return authority;
  const [user, colonAndPassword] = cutAt(authority.slice(0, at), /:/);
  const password = colonAndPassword.slice(1);
  const isKey = user !== "" && (password === "" || looksLikeKey(unescape(user)));
  const login = [isKey ? replace(user) : user, password && replace(password)];
  return (colonAndPassword ? login.join(":") : login[0]) + authority.slice(at);
}

function inPath(path: string, replace: Replace): string {
  const steps = path.split("/");
  return steps
    .map((whole, index) => {
      const [step, parameters] = cutAt(whole, /;/);
      const meant = unescape(step);
      // A file's name, such as realtimegauges.txt, is long too, but has few capitals and no digit.
      const isRandom = /\d/.test(meant) || meant.replace(/[^A-Z]/g, "").length > 3;
      const isKey =
        step !== "" &&
        (SECRET_STEP.test(steps[index - 1] ?? "") || (looksLikeKey(meant) && isRandom));
      const shown = isKey ? replace(step) : step.includes("=") ? inParameter(step, replace) : step;
      return shown + inParameters(parameters, /(;)/, replace);
    })
    .join("/");
}

function inParameters(text: string, separator: RegExp, replace: Replace): string {
  return text
    .split(separator)
    .map((part, index) => (index % 2 === 0 ? inParameter(part, replace) : part))
    .join("");
}

/** `name=value`, or a value alone. Some servers part parameters by `;`, and others do not. */
function inParameter(parameter: string, replace: Replace): string {
  let shown = "";
  const pieces = parameter.split(";");
  for (const [index, piece] of pieces.entries()) {
    const equals = piece.indexOf("=");
    const isBare = equals < 0 || /^=+$/.test(piece.slice(equals));
    const name = isBare ? "" : piece.slice(0, equals + 1);
    const value = piece.slice(name.length);
    if (mayBeSecret(unescape(name), unescape(value))) {
      return shown + name + replace([value, ...pieces.slice(index + 1)].join(";"));
    }
    shown += `${piece};`;
  }
  return parameter;
}
