import { encodeMessage, type WireFields } from "../support/coap-messages.js";
import type { Dice } from "./form.js";

const text = (payload: string) => ({ contentFormat: 0, payload });

/** Well-formed and refused. The paths are far from any that a mutation could turn into a Reboot. */
const REFUSED: ((n: number) => WireFields)[] = [
  (n) => ({ code: "GET", path: `/${40_000 + (n % 20_000)}/0/0` }),
  (n) => ({ code: "GET", path: `/no/such/${n}` }),
  () => ({ code: "GET", path: "/0/0/5" }),
  () => ({ code: "GET", path: "/3346/0", accept: 9999 }),
  (n) => ({ code: "PUT", path: "/3311/0/5851", ...text(`not a number ${n}`) }),
  (n) => ({ code: "PUT", path: "/26242/2/5", ...text(`\x1b[2J\nno colour ${n}`) }),
  (n) => ({ code: "PUT", path: `/3346/0/5700?pmin=x${n}` }),
  (n) => ({ code: "POST", path: `/3346/${1 + (n % 60_000)}/5700` }),
  (n) => ({ code: "iPATCH", path: "/", contentFormat: 110, payload: "[".repeat(1 + (n % 900)) }),
  (n) => ({ code: "iPATCH", path: "/", contentFormat: 112, payload: Buffer.alloc(200, n) }),
  (n) => ({
    code: "PUT",
    path: `/26241/0/7`,
    block1: { number: n % 3, more: true, size: 512 },
    size1: n % 2 ? 2 ** 31 : undefined,
    ...text("{".repeat(512)),
  }),
];

export function junkFrom(dice: Dice) {
  let count = 0;
  const pool = Buffer.from(Array.from({ length: 1 << 16 }, () => dice.below(256)));

  function noise() {
    const start = dice.below(pool.length - 1400);
    return pool.subarray(start, start + 1 + dice.below(dice.chance(0.5) ? 40 : 1400));
  }

  function refused() {
    const type = dice.chance(0.8) ? "CON" : "NON";
    const head = { type, id: ++count % 0x10000, token: `j${count % 1e7}` };
    return encodeMessage({ ...head, ...dice.pick(REFUSED)(count) });
  }

  function mutated(original: Buffer) {
    const copy = Buffer.from(original);
    for (let left = 1 + dice.below(3); left > 0; left--) {
      copy[dice.below(copy.length)] ^= 1 + dice.below(255);
    }
    if (dice.chance(0.2)) return copy.subarray(0, 1 + dice.below(copy.length));
    return dice.chance(0.1) ? Buffer.concat([copy, noise()]) : copy;
  }

  const coap = () => dice.pick([noise, refused, () => mutated(refused())])();

  /** What someone without the key can make of the DTLS records that they have seen. */
  function dtls(records: readonly Buffer[]) {
    const record = dice.pick(records);
    return dice.pick([coap, () => record, () => mutated(record), () => mutated(record)])();
  }

  return { coap, dtls };
}
