import { EVERY_DAY, refuse } from "./types.js";

type Language = readonly string[];

const ENGLISH = "monday tuesday wednesday thursday friday saturday sunday".split(" ");
const GERMAN = "montag dienstag mittwoch donnerstag freitag samstag sonntag".split(" ");
const CZECH = "pondeli utery streda ctvrtek patek sobota nedele".split(" ");
const LANGUAGES: readonly Language[] = [ENGLISH, GERMAN, CZECH];

const GROUPS: readonly (readonly [RegExp, readonly number[]])[] = [
  [/^(daily|everyday|always|24\/7|taglich|taeglich|jedentag|immer|denne|kazdyden)$/i, EVERY_DAY],
  [/^(weekdays?|workdays?|wochentags|vsedni(dny|den)|pracovni(dny|den))$/i, [0, 1, 2, 3, 4]],
  [/^(weekends?|wochenende|vikendy?)$/i, [5, 6]],
  [/^sonnabends?$/i, [5]],
];

function dayIn(language: Language, name: string): number {
  const word = name.toLowerCase().replace(/\.$/, "");
  const stem = word.length > 3 ? word.replace(/s$/, "") : word;
  return language.findIndex((day) => stem.length >= 2 && day.startsWith(stem));
}

/**
 * Reads words such as `Sat`, `Mo-Fr` or `vikend`, which have lost their accents. `So` is Sunday in
 * German and Saturday in Czech, so a schedule's words are read together.
 */
export function dayReader(words: readonly string[]): (word: string) => readonly number[] {
  const groupOf = (word: string): readonly number[] | undefined =>
    GROUPS.find(([names]) => names.test(word))?.[1];
  const names = words.filter((word) => !groupOf(word)).flatMap((word) => word.split("-"));
  const fitting = LANGUAGES.filter((each) => names.every((name) => dayIn(each, name) >= 0));
  const languages = fitting.length > 0 ? fitting : LANGUAGES;

  function dayOf(name: string): number {
    const days = new Set(languages.map((each) => dayIn(each, name)).filter((day) => day >= 0));
    if (days.size > 1) refuse(name, "is Sunday in German and Saturday in Czech: write Sun or Sat");
    return [...days][0] ?? -1;
  }

  return (word) => {
    if (/^werktags?$/i.test(word)) refuse(word, "may include Saturday: write Mo-Fr or Mo-Sa");
    const group = groupOf(word);
    if (group) return group;
    const ends = word.split("-").map(dayOf);
    const [first = -1, last = first] = ends;
    if (first < 0 || last < 0 || ends.length > 2) {
      refuse(word, "is not a day such as Sat or Mon-Fri");
    }
    return EVERY_DAY.slice(0, ((last - first + 7) % 7) + 1).map((step) => (first + step) % 7);
  };
}

export function spellDays(days: readonly number[]): string {
  if (days.length === 7) return "";
  const isInsideRun = (day: number): boolean => days.includes(day - 1) && days.includes(day + 1);
  const nameOf = (day: number): string =>
    (ENGLISH[day] ?? "").slice(0, 3).replace(/^./, (first) => first.toUpperCase());
  return days
    .map((day) => (isInsideRun(day) ? "-" : nameOf(day)))
    .join(",")
    .replace(/(,-)+,/g, "-");
}
