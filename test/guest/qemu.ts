export interface Image {
  kernel: string;
  initramfs: string;
  disk: string;
}

const BOARDS = {
  amd64: { qemu: ["qemu-system-x86_64", "-cpu", "Nehalem"], console: "ttyS0" },
  // The processor of a Pi 3 and a Zero 2 W.
  arm64: { qemu: ["qemu-system-aarch64", "-M", "virt", "-cpu", "cortex-a53"], console: "ttyAMA0" },
};

const BOOT_OPTIONS = [
  "quiet panic=1 systemd.getty_auto=no systemd.default_timeout_start_sec=600",
  // Other input devices would race the keyboard for its number, which is in its LEDs' names.
  "module_blacklist=gpio_keys,pcspkr,psmouse,button",
].join(" ");

/** An emulated machine with no network, which ends when the guest reboots. */
export function qemuCommand(architecture: string, { kernel, initramfs, disk }: Image) {
  const { qemu, console } = BOARDS[architecture];
  return [
    ...qemu,
    ...["-nodefaults", "-nic", "none", "-display", "none", "-no-reboot", "-m", "1024"],
    ...["-kernel", kernel, "-initrd", initramfs, "-append", `console=${console} ${BOOT_OPTIONS}`],
    ...["-drive", `file=${disk},format=raw,if=virtio,cache=unsafe`],
  ];
}
