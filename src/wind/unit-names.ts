import type { SpeedUnit } from "./settings.js";

/** Leaves out case, accents, spaces and dots, in which the spellings of one word differ. */
function normalise(text: string): string {
  return text
    .normalize("NFKD")
    .toLowerCase()
    .replace(/[\p{M}\s_.·^()]/gu, "")
    .replaceAll("−", "-")
    .replace(/[∕⁄]/g, "/");
}

/** A pattern for any of the words, which may be patterns themselves. */
const anyOf = (...lines: string[]): string =>
  `(?:${lines.join(" ").normalize("NFKD").replace(/\p{M}/gu, "").replaceAll(" ", "|")})`;

// Programs such as WeeWX write a unit in the language of their pages.
const METRE = anyOf("m mtr met(?:er|re|ro)s? metri metry metrů м метр(?:а|ов)? μ 米 公尺 ม");
const KILOMETRE = anyOf(`km (?:k|ch|qu)ilo${METRE} км χλμ 公里 千米 กม`);
const MILE = anyOf("mi miles? meilen? mijl(?:en)? milles? millas? miglia milhas? mil миль 英里");
const SECOND = anyOf("s se[ckg] se[ck]ond[eo]? se[ck]und[aeuy]? segundo sn с сек δ δευτ 秒 วินาที");
const HOUR = anyOf(
  "h hr hour heure hora ora hod hodinu godz std stunde t tim time timme u uur ó sa saat",
  "ч час год ω ώρα 时 小时 時 小時 ชม",
);
const PER = anyOf("/ p per pro par por al all' za i в 每");
const KNOT = anyOf(
  "kn kts? knts? knots? knoten knopen knoop kno[pb] knuter? n(?:œ|oe)uds? nds? nudos? nod[io] nós",
  "nus(?:os)? noduri uzl[uůy] uzlov uzel w[eę]z[lł](?:y|ów|a) węzeł csomó solmua? čvor(?:a|ova)?",
  "уз узл(?:а|ов|ы) узел вуз(?:л(?:и|ів))? κόμβ(?:οι|ος|ους) 节 節 ノット 노트 นอต น็อต",
);

const rate = (length: string, time: string): string => `${length}${PER}?${time}(?:-1)?`;
const whole = (pattern: string): RegExp => new RegExp(`^(?:${pattern})$`, "u");

const SPELLINGS: readonly (readonly [SpeedUnit, RegExp])[] = [
  ["kn", whole(KNOT)],
  ["km/h", whole(`kph|${rate(KILOMETRE, HOUR)}`)],
  ["m/s", whole(rate(METRE, SECOND))],
  ["mph", whole(`mph|${rate(MILE, HOUR)}`)],
];
const BEAUFORT = whole(anyOf("bft? beaufort force windstärke windkracht бофорта? μποφόρ 级 級"));
const FEET_PER_SECOND = whole(rate(anyOf("ft? foot feet"), SECOND));

/** The unit as people and stations write it, such as `knots`, `Kts.`, `nudos` or `km/t`. */
export function speedUnitOf(text: unknown): SpeedUnit | undefined {
  if (typeof text !== "string") return undefined;
  const word = normalise(text);
  return SPELLINGS.find(([, pattern]) => pattern.test(word))?.[0];
}

/** A station may also use units that no setting can name. */
export type StationUnit = SpeedUnit | "ft/s" | "Bft";

export function stationUnitOf(text: unknown): StationUnit | undefined {
  if (typeof text !== "string") return undefined;
  const word = normalise(text);
  if (BEAUFORT.test(word)) return "Bft";
  return FEET_PER_SECOND.test(word) ? "ft/s" : speedUnitOf(text);
}
