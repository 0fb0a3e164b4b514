// A secret that cannot be read is not an empty one. Its name stays in its place in the patch, as
// text that no check accepts, so that storing the patch loses nothing.
const PREFIX = "\0";

export function lostSecret(name: string): string {
  return PREFIX + name;
}

export function nameOfLostSecret(value: unknown): string | undefined {
  return typeof value === "string" && value.startsWith(PREFIX) ? value.slice(1) : undefined;
}

export function namesLostSecret(value: unknown): boolean {
  return typeof value === "object" && value !== null
    ? Object.values(value).some(namesLostSecret)
    : nameOfLostSecret(value) !== undefined;
}
