/** Object, instance, resource and resource instance ID: from none (the root) to all four. */
export type Path = readonly number[];

/** 65535 is reserved (Core, section 7.1). */
export const MAX_ID = 65534;

/** Stands for the instance ID in the content of a Create that leaves the choice to the client. */
export const UNASSIGNED_ID = 65535;

const ID_SYNTAX = /^(?:0|[1-9]\d{0,4})$/;

export function isId(id: number): boolean {
  return Number.isInteger(id) && id >= 0 && id <= MAX_ID;
}

export function pathFromSegments(segments: readonly string[]): Path | undefined {
  if (segments.length > 4) return undefined;
  const path: number[] = [];
  for (const segment of segments) {
    if (!ID_SYNTAX.test(segment) || Number(segment) > MAX_ID) return undefined;
    path.push(Number(segment));
  }
  return path;
}

/** Reads "/3/0/1" or "/". One trailing slash is allowed. */
export function parsePath(text: string): Path | undefined {
  if (!text.startsWith("/")) return undefined;
  const segments = text.split("/").slice(1);
  if (segments.at(-1) === "") segments.pop();
  return pathFromSegments(segments);
}

export function formatPath(path: Path): string {
  return `/${path.join("/")}`;
}

/** Whether `path` is `ancestor` or lies below it. */
export function isWithin(path: Path, ancestor: Path): boolean {
  return ancestor.length <= path.length && ancestor.every((id, level) => id === path[level]);
}
