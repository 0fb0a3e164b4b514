/** Words whose inner capitals do not start a new word. */
const mixedCaseWords = /LwM2M|LWM2M|CoAP|CoRE|IPv(?=\d)|IoT|LiDAR|LoRa|QoS|VoLTE|WiFi/g;
const wordBoundary =
  /[^A-Za-z\d]+|(?<=[a-z])(?=[A-Z])|(?<=[A-Z\d])(?=[A-Z][a-z])(?![A-Z]s(?![a-z]))/;
/** Keeps file names well within what file systems allow. */
const maxLength = 100;

/**
 * What an import should not shadow: the globals of JavaScript, Node and TypeScript that could be
 * an object's name. Listed, not looked up, so that the output is the same on every Node version.
 * Keywords start in lower case, so none can clash. "Index" would take the file `index.ts`.
 */
const reservedExports = new Set(
  `AbortController AbortSignal AggregateError Array ArrayBuffer Atomics Awaited BigInt Blob Boolean
  BroadcastChannel Buffer Crypto CryptoKey CustomEvent DataView Date Error EvalError Event
  EventSource EventTarget Exclude Extract File Float32Array Float64Array FormData Function Headers
  Index Infinity Int8Array Int16Array Int32Array Intl Iterator Map Math MessageChannel MessageEvent
  MessagePort NaN Navigator Number Object Omit Parameters Partial Performance Pick Promise Proxy
  RangeError ReadableStream Readonly Record ReferenceError Reflect RegExp Request Required Response
  ReturnType Set Storage String Symbol SyntaxError Temporal TextDecoder TextEncoder TypeError
  Uint8Array Uint16Array Uint32Array WeakMap WeakRef WeakSet WebAssembly WebSocket
  WritableStream`.split(/\s+/),
);

/** Keys that every object inherits, or that `await` would call. */
const reservedKeys = [...Object.getOwnPropertyNames(Object.prototype), "then"];

/** The lower-case ASCII words of a name. */
function wordsOf(name: string): string[] {
  return name
    .normalize("NFKD")
    .replace(/\p{M}|['’]/gu, "")
    .replaceAll("(s)", "s")
    .replace(mixedCaseWords, (word) => capitalise(word.toLowerCase()))
    .slice(0, maxLength)
    .split(wordBoundary)
    .filter(Boolean)
    .map((word) => word.toLowerCase());
}

function capitalise(word: string): string {
  return word.charAt(0).toUpperCase() + word.slice(1);
}

export function pascalCase(words: readonly string[]): string {
  return words.map(capitalise).join("");
}

function camelCase([first = "", ...rest]: readonly string[]): string {
  return first + pascalCase(rest);
}

/** An identifier starts with a letter; a name without Latin letters or digits leaves the ID. */
function startingWithLetter(words: string[], noun: string, id: number): string[] {
  if (words[0] === undefined) return [noun, String(id)];
  return /^\d/.test(words[0]) ? [noun, ...words] : words;
}

interface Named {
  readonly id: number;
  readonly name: string;
}

/** The words of an object's export and file, before any clash with another object is settled. */
export function objectWords({ id, name }: Named): string[] {
  const all = wordsOf(name);
  const own = all[0] === "lwm2m" && all.length > 1 ? all.slice(1) : all;
  const words = startingWithLetter(own, "object", id);
  return reservedExports.has(pascalCase(words)) ? [...words, "object"] : words;
}

/** Gives each resource its key. A repeat gains "_" and its ID, which no name can produce. */
export function withKeys<T extends Named>(resources: readonly T[]): (T & { key: string })[] {
  const taken = new Set(reservedKeys);
  return resources.map((resource) => {
    const plain = camelCase(startingWithLetter(wordsOf(resource.name), "resource", resource.id));
    const key = taken.has(plain) ? `${plain}_${resource.id}` : plain;
    taken.add(key);
    return { ...resource, key };
  });
}
