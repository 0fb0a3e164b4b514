import { randomFillSync } from "node:crypto";
import { readFileSync } from "node:fs";
import { DtlsError } from "./errors.js";
import { modulePath } from "./module-location.js";

// Node has WebAssembly, but TypeScript declares it only along with the DOM.
declare const WebAssembly: {
  Module: new (bytes: Uint8Array) => object;
  Instance: new (module: object, imports: object) => { exports: Native };
};

/** Up to here, to copy byte by byte costs less than to make a view. */
const SHORT_BYTES = 128;

/** An address in the module's memory. */
export type Pointer = number;

/** What native/ exports. A result of 0 is success, unless the C function says otherwise. */
export interface Native {
  readonly memory: { readonly buffer: ArrayBuffer };
  _initialize(): void;
  scratch_address(): Pointer;
  allocate(length: number): Pointer;
  release(bytes: Pointer, length: number): void;
  create(...suites: number[]): Pointer;
  destroy(session: Pointer): void;
  use_psk(
    session: Pointer,
    identity: Pointer,
    identityLength: number,
    key: Pointer,
    keyLength: number,
  ): number;
  use_certificates(session: Pointer, usage: number, name: Pointer, clockSet: number): number;
  judge_presented(session: Pointer): number;
  add_certificates(session: Pointer, role: number, bytes: Pointer, length: number): number;
  use_private_key(session: Pointer, bytes: Pointer, length: number): number;
  prepare(session: Pointer, sni: Pointer, connectionId: number): number;
  load_session(session: Pointer, bytes: Pointer, length: number): number;
  save_session(session: Pointer): number;
  advance(session: Pointer, length: number): number;
  retransmit(session: Pointer): number;
  seal(session: Pointer, length: number): number;
  notify_close(session: Pointer): number;
  stage(session: Pointer): number;
  flight(session: Pointer): number;
  alert(session: Pointer): number;
  certificate_faults(session: Pointer): number;
  resumed(session: Pointer): number;
  suite(session: Pointer): number;
  has_connection_id(session: Pointer): number;
}

/** The session that the module is working for. Nothing here may call back into the module. */
export interface Caller {
  wallMs(): number;
  transmit(datagram: Uint8Array): void;
  deliver(plaintext: Uint8Array): void;
  reject(certificate: Uint8Array, faults: number): void;
}

/** One instance of the WebAssembly module, which serves any number of sessions. */
export class Engine {
  readonly #native: Native;
  readonly #scratch: Pointer;
  #heap = new Uint8Array();
  #caller: Caller | undefined;
  #broken = false;

  constructor(module: object) {
    const copy = (at: Pointer, length: number): Uint8Array => this.#copy(at, length);
    const host = {
      random: (at: Pointer, length: number) => void randomFillSync(this.#view(at, length)),
      wall_ms: () => this.#caller?.wallMs(),
      transmit: (at: Pointer, length: number) => this.#caller?.transmit(copy(at, length)),
      deliver: (at: Pointer, length: number) => this.#caller?.deliver(copy(at, length)),
      reject: (at: Pointer, length: number, faults: number) =>
        this.#caller?.reject(copy(at, length), faults),
    };
    this.#native = new WebAssembly.Instance(module, { host }).exports;
    this.#native._initialize();
    this.#scratch = this.#native.scratch_address();
  }

  get broken(): boolean {
    return this.#broken;
  }

  /** The whole memory. Growth detaches the old view, which then has no length. */
  get heap(): Uint8Array {
    if (this.#heap.length === 0) this.#heap = new Uint8Array(this.#native.memory.buffer);
    return this.#heap;
  }

  /**
   * The only way into the module. After a trap its memory cannot be trusted, so it is wiped, its
   * sessions fail at their next call, and new ones get a new engine.
   */
  run<T>(caller: Caller, work: (native: Native) => T): T {
    if (this.#broken)
      throw new DtlsError("internal", "the DTLS module was restarted after a fault");
    this.#caller = caller;
    try {
      return work(this.#native);
    } catch (cause) {
      if (cause instanceof DtlsError) throw cause;
      this.#broken = true;
      this.heap.fill(0);
      throw new DtlsError("internal", `the DTLS module failed: ${String(cause)}`, { cause });
    } finally {
      this.#caller = undefined;
    }
  }

  /** Within `run`: lends the module a copy of `bytes`, ended by a NUL, and then wipes the copy. */
  lend<T>(bytes: Uint8Array, use: (at: Pointer, length: number) => T): T {
    const at = this.#native.allocate(bytes.length + 1);
    if (at === 0) throw new DtlsError("internal", "the DTLS module is out of memory");
    this.heap.set(bytes, at);
    const result = use(at, bytes.length);
    this.#native.release(at, bytes.length + 1);
    return result;
  }

  /** `bytes` must be no longer than a UDP datagram can be. */
  fillScratch(bytes: Uint8Array): void {
    this.heap.set(bytes, this.#scratch);
  }

  takeScratch(length: number): Uint8Array {
    const view = this.#view(this.#scratch, length);
    const bytes = view.slice();
    view.fill(0);
    return bytes;
  }

  /** Buffer's pool makes this much cheaper than a new Uint8Array. */
  #copy(at: Pointer, length: number): Uint8Array {
    if (length > SHORT_BYTES) return Buffer.from(this.#view(at, length));
    const { heap } = this;
    const bytes = Buffer.allocUnsafe(length);
    for (let index = 0; index < length; index++) bytes[index] = heap[at + index] ?? 0;
    return bytes;
  }

  #view(at: Pointer, length: number): Uint8Array {
    return this.heap.subarray(at, at + length);
  }
}

export function loadModule(file: string): object {
  try {
    return new WebAssembly.Module(readFileSync(file));
  } catch (cause) {
    throw new DtlsError(
      "unavailable",
      `coaps:// needs ${file}, which is missing or damaged. Install windstrip from its npm ` +
        `tarball, or run "npm run build" where Debian's mirror or GitHub is reachable, or with ` +
        `MBEDTLS_TARBALL set to Mbed TLS's source.`,
      { cause },
    );
  }
}

// Shared on purpose: an instance for each session would cost many times the session itself.
let module: object | undefined;
let engine: Engine | undefined;

export function sharedEngine(): Engine {
  module ??= loadModule(modulePath());
  if (!engine || engine.broken) engine = new Engine(module);
  return engine;
}
