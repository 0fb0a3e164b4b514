/** Each at the place of its number in Update Result. */
const MEANINGS = [
  "there is no result yet",
  "the update succeeded",
  "the unit has no room for the package",
  "the unit ran out of memory",
  "the download lost its link",
  "the package is damaged, or signed by a key that the unit does not trust",
  "the package does not suit the unit",
  "the package's address is wrong",
  "the update failed, and the version before runs",
  "the unit cannot use the address's protocol",
  "the update was cancelled",
  "the update is deferred",
];

/** What an agent means by an Update Result (/5/0/5). */
export function describeResult(result: number): string {
  return MEANINGS[result] ?? `the unknown result ${result}`;
}
