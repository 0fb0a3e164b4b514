/** How LEDs light. Make one with `solid` or `blink`. */
export interface Action {
  /** `#rrggbb` in lower case. */
  readonly colour: string;
  /** On for this long, then off for as long. Absent for a solid light. */
  readonly blinkSeconds?: number;
}

/** A steady light in a colour given as `#rrggbb`. */
export function solid(colour: string): Action {
  if (!/^#[0-9a-f]{6}$/i.test(colour)) {
    throw new RangeError(`a colour is #rrggbb, not ${JSON.stringify(colour)}`);
  }
  return { colour: colour.toLowerCase() };
}

/** On for `intervalSeconds`, then off for as long, starting on. */
export function blink(colour: string, intervalSeconds: number): Action {
  if (!(Number.isFinite(intervalSeconds) && intervalSeconds > 0)) {
    throw new RangeError(`a blink interval is a number of seconds above 0, not ${intervalSeconds}`);
  }
  return { ...solid(colour), blinkSeconds: intervalSeconds };
}

/** An action may have been written as a literal, so it is checked wherever one comes in. */
export function checkedAction({ colour, blinkSeconds }: Action): Action {
  return blinkSeconds === undefined ? solid(colour) : blink(colour, blinkSeconds);
}
