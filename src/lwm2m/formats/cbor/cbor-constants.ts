/** RFC 8949, section 3.1. */
export const Major = {
  unsigned: 0,
  negative: 1,
  bytes: 2,
  text: 3,
  array: 4,
  map: 5,
  tag: 6,
  simple: 7,
} as const;

export const Tag = { dateTime: 0, epochTime: 1, decimalFraction: 4 } as const;

/** Values of the five bits after the major type. */
export const Info = {
  false: 20,
  true: 21,
  null: 22,
  oneByte: 24,
  twoBytes: 25,
  fourBytes: 26,
  eightBytes: 27,
  indefinite: 31,
} as const;
