export const METHODS = ["GET", "POST", "PUT", "DELETE", "FETCH", "PATCH", "iPATCH"] as const;
export type Method = (typeof METHODS)[number];

/** A response code as the RFCs write it, such as "2.05". */
export type ResponseCode = `${2 | 4 | 5}.${string}`;

/** An option that has no field of its own. */
export interface Option {
  readonly number: number;
  readonly value: Uint8Array;
}

/** The options that have a field of their own, or that we know to ignore or refuse. */
export const OPTION = {
  host: 3,
  etag: 4,
  observe: 6,
  port: 7,
  locationPath: 8,
  path: 11,
  contentFormat: 12,
  maxAge: 14,
  query: 15,
  accept: 17,
  locationQuery: 20,
  block2: 23,
  block1: 27,
  size2: 28,
  proxyUri: 35,
  proxyScheme: 39,
  size1: 60,
} as const;

/** What a message says, apart from how it travels. */
export interface MessageContent {
  /** A method, or a code such as "2.05". */
  code: string;
  host?: string;
  path?: readonly string[];
  query?: readonly string[];
  locationPath?: readonly string[];
  locationQuery?: readonly string[];
  etag?: Uint8Array;
  observe?: number;
  contentFormat?: number;
  accept?: number;
  block1?: Block;
  block2?: Block;
  size1?: number;
  size2?: number;
  options?: readonly Option[];
  payload?: Uint8Array;
}

/** A message of the peer's. */
export interface Message extends MessageContent {
  token: Buffer;
  path: string[];
  query: string[];
  locationPath: string[];
  locationQuery?: string[];
  maxAgeSeconds?: number;
  options: Option[];
  payload: Buffer;
  /** Set when the message must not be acted on: what to answer if it is a request. */
  fault?: ResponseCode;
}

export const EMPTY_CODE = "0.00";
export const MAX_TOKEN_BYTES = 8;
export const MAX_TEXT_BYTES = 255;

export function isSuccess(code: string): boolean {
  return code.startsWith("2");
}

export function isResponse(code: string): boolean {
  return "245".includes(code.charAt(0));
}

/** Also true for a method that we do not know. */
export function isRequest(code: string): boolean {
  return code.charAt(1) !== "." || (code.startsWith("0") && code !== EMPTY_CODE);
}

export function optionOf({ options }: Message, number: number): Uint8Array | undefined {
  return options.find((option) => option.number === number)?.value;
}

/** A Block1 or Block2 option (RFC 7959 section 2.2). */
export interface Block {
  readonly number: number;
  readonly more: boolean;
  /** In bytes. Above 1024 it means BERT: several blocks of 1024 (RFC 8323 section 6). */
  readonly size: number;
}

export const LARGEST_BLOCK = 1024;

export function blockAt(offset: number, size: number, more = false): Block {
  return { number: Math.floor(offset / Math.min(size, LARGEST_BLOCK)), more, size };
}

export function offsetOf({ number, size }: Block): number {
  return number * Math.min(size, LARGEST_BLOCK);
}

/** Every block but the last is full. */
export function fitsBlock({ length }: Uint8Array, { more, size }: Block): boolean {
  if (!more) return length <= size;
  return size > LARGEST_BLOCK ? length > 0 && length % LARGEST_BLOCK === 0 : length === size;
}
