/** Object, instance, resource and resource instance ID: from none (the root) to all four. */
export type Path = readonly number[];

/** 65535 is reserved (Core, section 7.1). */
export const MAX_ID = 65534;

/** Stands for the instance ID in the content of a Create that leaves the choice to the client. */
export const UNASSIGNED_ID = 65535;

const DIGIT_ZERO = 0x30;

export function isId(id: number): boolean {
  return Number.isInteger(id) && id >= 0 && id <= MAX_ID;
}

/** Decimal digits without a leading zero. Every request comes here, so it does without a RegExp. */
function idFromText(text: string): number | undefined {
  let id = 0;
  for (let at = 0; at < text.length; at++) {
    const digit = text.charCodeAt(at) - DIGIT_ZERO;
    if (digit < 0 || digit > 9 || (at > 0 && id === 0)) return undefined;
    id = id * 10 + digit;
  }
  return text.length > 0 && id <= MAX_ID ? id : undefined;
}

export function pathFromSegments(segments: readonly string[]): Path | undefined {
  if (segments.length > 4) return undefined;
  const path: number[] = [];
  for (const segment of segments) {
    const id = idFromText(segment);
    if (id === undefined) return undefined;
    path.push(id);
  }
  return path;
}

/** A request's path, also with a slash too many at either end, or with all IDs in one segment. */
export function requestPath(segments: readonly string[]): Path | undefined {
  return pathFromSegments(segments) ?? parsePath(`/${segments.join("/").replace(/^\//, "")}`);
}

/** Reads "/3/0/1" or "/". One trailing slash is allowed. */
export function parsePath(text: string): Path | undefined {
  if (!text.startsWith("/")) return undefined;
  const segments = text.split("/").slice(1);
  if (segments.at(-1) === "") segments.pop();
  return pathFromSegments(segments);
}

/** Takes a CoAP message's own segments too. For so few, a loop is quicker than `join`. */
export function formatPath(path: Path | readonly string[]): string {
  let text = "";
  for (const segment of path) text += `/${segment}`;
  return text || "/";
}

/** Whether `path` is `ancestor` or lies below it. */
export function isWithin(path: Path, ancestor: Path): boolean {
  return ancestor.length <= path.length && ancestor.every((id, level) => id === path[level]);
}
