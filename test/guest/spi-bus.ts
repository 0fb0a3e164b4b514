// What the kernel sends on an emulated Pi's SPI 0, from qemu's trace of the controller's registers.

/** BCM2835 ARM Peripherals, 10.5. */
const [CONTROL, FIFO, CLOCK] = [0x3f204000, 0x3f204004, 0x3f204008];
const TRANSFER_ACTIVE = 0x80;

export class SpiBus {
  /** The finished transfers, each with the divider of the core clock that the kernel chose. */
  readonly transfers: { bytes: Buffer; divider: number }[] = [];
  #bytes: number[] = [];
  #divider = 0;

  /** Takes a line of `-trace memory_region_ops_write`. False for any other line. */
  readTrace(line: string) {
    const write = /memory_region_ops_write .* addr (\w+) value (\w+) /.exec(line);
    if (!write) return false;
    const [register, value] = write.slice(1).map(Number);
    if (register === FIFO) this.#bytes.push(value);
    if (register === CLOCK) this.#divider = value;
    if (register === CONTROL && !(value & TRANSFER_ACTIVE) && this.#bytes.length > 0) {
      this.transfers.push({ bytes: Buffer.from(this.#bytes), divider: this.#divider });
      this.#bytes = [];
    }
    return true;
  }
}
