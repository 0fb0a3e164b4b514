import type { Choices } from "../../../agent/index.js";

/** By its number, its name, or a word that only its description has, such as WLED. */
export function choiceNamed(typed: string, choices: Choices): string {
  const answer = typed.trim().toLowerCase();
  const names = Object.keys(choices);
  if (names.includes(answer)) return answer;
  const [only, other] = names.filter((name) =>
    choices[name]?.about
      .toLowerCase()
      .split(/[ ,;]+/)
      .includes(answer),
  );
  return names[Number(answer) - 1] ?? (only && !other ? only : answer);
}
