// A Debian machine with a live systemd, a modem on a serial port, and stand-ins for the LEDs.
import fs from "node:fs";
import path from "node:path";
import { runtimeFor } from "../../scripts/deb/runtime.js";
import { Guest } from "./guest.js";
import { host } from "./host.js";
import { imageFor } from "./image.js";
import { answerAsModem } from "./modem.js";
import { qemuCommand } from "./qemu.js";

/** `files` appears as /mnt, the folder in which commands run. It gets a `node` of its own. */
export async function debianGuest(target, folder: string, files: string, ports) {
  const { architecture } = target;
  const image = await imageFor(target);
  const disk = `${folder}/disk`;
  await host("cp", "--sparse=always", image.disk, disk);
  fs.copyFileSync(`${runtimeFor({ suite: "bookworm", architecture })}/node`, `${files}/node`);
  fs.copyFileSync(path.join(import.meta.dirname, "controls.mjs"), `${files}/controls.mjs`);
  await host("mke2fs", "-q", "-t", "ext4", "-d", files, `${folder}/files.img`, "512M");
  const command = [
    ...qemuCommand(architecture, { ...image, disk }),
    ...["-drive", `file=${folder}/files.img,format=raw,if=virtio,readonly=on`],
    ...["-serial", "chardev:console"],
    ...["-device", "virtio-serial-pci", "-device", "virtserialport,chardev=controls,name=controls"],
    ...["-device", "pci-serial,chardev=modem"],
    // The keyboard's three LEDs stand in for the LED class, and the printer port for SPI.
    ...["-device", "virtio-keyboard-pci"],
    ...(architecture === "amd64" ? ["-parallel", "null"] : []),
  ];
  return new Guest({ command, folder, ports, lines: { modem: answerAsModem } });
}
