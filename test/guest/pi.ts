// qemu's Raspberry Pi 3, with Debian's kernel and Node and no systemd. All its files are in memory.
import fs from "node:fs";
import path from "node:path";
import { Guest } from "./guest.js";
import { cachedFolder, host, packInitramfs, writeScript } from "./host.js";
import { copyModules, extractPackages, unpackKernel } from "./kernel.js";
import { SpiBus } from "./spi-bus.js";

const PACKAGES = ["base-files", "nodejs", "bash", "busybox"];
const MODULES = ["spi-bcm2835", "bcm2835-rng"];
const SPI = "/soc/spi@7e204000";

/** Arguments for fdtput, which do what `dtparam=spi=on` does on a Pi, and free the first UART. */
const DEVICE_TREE_CHANGES = [
  ["--type=s", SPI, "status", "okay"],
  // qemu's SPI controller has no DMA.
  ["--delete", SPI, "dmas", "dma-names"],
  ["--create", `${SPI}/spidev@0`],
  ["--type=i", `${SPI}/spidev@0`, "reg", "0"],
  ["--type=i", `${SPI}/spidev@0`, "spi-max-frequency", "125000000"],
  // One of the few names that Debian's spidev binds to.
  ["--type=s", `${SPI}/spidev@0`, "compatible", "rohm,dh2228fv"],
  ["--remove", "/soc/serial@7e201000/bluetooth"],
];

const INIT = `/usr/bin/busybox --install -s /usr/bin
export PATH=/usr/bin
mkdir -p /dev /proc /sys /tmp /root
mount -t devtmpfs dev /dev; mount -t proc proc /proc; mount -t sysfs sys /sys
mount -t debugfs debug /sys/kernel/debug
chmod 1777 /tmp
ip link set lo up
/load-modules
# The port keeps these settings while it is open.
exec 3<>/dev/ttyAMA0
stty raw -echo <&3
exec node /mnt/controls.mjs /dev/ttyAMA0`;

/** The kernel has 64 bits in either case, as under the 32-bit Raspberry Pi OS on a Pi 4. */
async function makeSystem(architecture: string, result: string, work: string) {
  const kernel = await unpackKernel({ suite: "trixie", architecture: "arm64" }, `${work}/kernel`);
  fs.copyFileSync(kernel.image, `${result}/vmlinuz`);
  fs.copyFileSync(`${kernel.deviceTrees}/broadcom/bcm2837-rpi-3-b.dtb`, `${result}/dtb`);
  for (const [option, ...args] of DEVICE_TREE_CHANGES) {
    await host("fdtput", option, `${result}/dtb`, ...args);
  }

  const root = `${work}/root`;
  await extractPackages({ suite: "trixie", architecture }, PACKAGES, root);
  for (const unused of ["dev", "var", "usr/share/doc", "usr/share/locale", "usr/share/man"]) {
    fs.rmSync(`${root}/${unused}`, { recursive: true, force: true });
  }
  fs.symlinkSync("busybox", `${root}/usr/bin/sh`);
  writeScript(`${root}/load-modules`, await copyModules(kernel, MODULES, root));
  writeScript(`${root}/init`, INIT);
  await packInitramfs(root, `${result}/initramfs`);
}

async function checkQemu() {
  const version = /\d+/.exec(await host("qemu-system-aarch64", "--version"))[0];
  if (Number(version) >= 9) return;
  throw new Error(
    `qemu ${version} has no SPI for a Pi: install that of trixie or bookworm-backports`,
  );
}

/** The package's files are in their places, and `files` is /mnt, in which commands run. */
export async function emulatedPi({ architecture, deb, folder, files, ports }) {
  await checkQemu();
  const recipe = [...PACKAGES, ...MODULES, ...DEVICE_TREE_CHANGES.flat(), INIT];
  const system = await cachedFolder(`pi-${architecture}`, recipe, (result, work) =>
    makeSystem(architecture, result, work),
  );
  const added = `${folder}/added`;
  await host("dpkg-deb", "--extract", deb, added);
  // It holds only systemd's and udev's files, and would replace the link to /usr/lib.
  fs.rmSync(`${added}/lib`, { recursive: true, force: true });
  fs.cpSync(files, `${added}/mnt`, { recursive: true });
  fs.copyFileSync(path.join(import.meta.dirname, "controls.mjs"), `${added}/mnt/controls.mjs`);
  await packInitramfs(added, `${folder}/initramfs`);
  // The kernel unpacks one archive after the other.
  fs.appendFileSync(`${folder}/initramfs`, fs.readFileSync(`${system}/initramfs`));

  const command = [
    ...["qemu-system-aarch64", "-M", "raspi3b", "-nic", "none", "-display", "none", "-no-reboot"],
    ...["-kernel", `${system}/vmlinuz`, "-dtb", `${system}/dtb`, "-initrd", `${folder}/initramfs`],
    ...["-append", "console=ttyS1 earlycon=bcm2835aux,0x3f215040 quiet"],
    ...["-serial", "chardev:controls", "-serial", "chardev:console"],
    ...["-trace", "memory_region_ops_write"],
  ];
  const bus = new SpiBus();
  const pi = new Guest({ command, folder, ports, readTrace: (line) => bus.readTrace(line) });
  return { pi, bus };
}
