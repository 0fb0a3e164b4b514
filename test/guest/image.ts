// A Debian disk with systemd, and its kernel, for one architecture. It is made once, in the cache.
import { execFile } from "node:child_process";
import { createHash } from "node:crypto";
import fs from "node:fs";
import path from "node:path";
import { promisify } from "node:util";
import { debianMirrors } from "../../scripts/mbedtls/debian.js";
import { cacheHome } from "../../src/base/index.js";
import { type Image, qemuCommand } from "./qemu.js";

const SUITE = "bookworm";
const PACKAGES = "systemd,systemd-sysv,udev,dbus,libpam-systemd,polkitd,modemmanager,kmod,sudo";
const ROOT_MODULES = ["virtio_pci", "virtio_blk", "crc32c_generic", "ext4"];

export const host = async (command: string, ...args: string[]) =>
  (await promisify(execFile)(command, args, { timeout: 60 * 60_000, maxBuffer: 2 ** 26 })).stdout;

const script = (file: string, text: string) =>
  fs.writeFileSync(file, `#!/bin/sh -e\n${text}\n`, { mode: 0o755 });

/** Unpacks Debian's kernel, moves its modules into `root`, and makes an initramfs that mounts it. */
async function addKernel(architecture: string, work: string, root: string, image: Image) {
  const unpacked = path.join(work, "kernel");
  const include = `--include=linux-image-${architecture},busybox-static`;
  const options = ["--variant=extract", `--arch=${architecture}`, include];
  await host("mmdebstrap", ...options, SUITE, unpacked, debianMirrors()[0]);
  const [release] = fs.readdirSync(`${unpacked}/lib/modules`);
  fs.copyFileSync(`${unpacked}/boot/vmlinuz-${release}`, image.kernel);
  fs.renameSync(`${unpacked}/lib/modules`, `${root}/usr/lib/modules`);
  await host("depmod", "--basedir", root, release);

  const early = path.join(work, "initramfs");
  for (const folder of ["bin", "dev", "root"])
    fs.mkdirSync(`${early}/${folder}`, { recursive: true });
  fs.copyFileSync(`${unpacked}/bin/busybox`, `${early}/bin/busybox`);
  fs.symlinkSync("busybox", `${early}/bin/sh`);
  const needs = ["--dirname", root, "--set-version", release, "--show-depends", "--all"];
  const listed = await host("modprobe", ...needs, ...ROOT_MODULES);
  const modules = [...new Set(listed.match(/\S+\.ko/g))];
  for (const module of modules) fs.copyFileSync(module, `${early}/${path.basename(module)}`);
  script(
    `${early}/init`,
    `${modules.map((module) => `busybox insmod ${path.basename(module)} || true`).join("\n")}
    busybox mount -t devtmpfs dev /dev
    until [ -e /dev/vda ]; do busybox sleep 1; done
    busybox mount -t ext4 /dev/vda /root
    busybox mount --move /dev /root/dev
    [ ! -e /root/finish ] || exec busybox switch_root /root /finish
    exec busybox switch_root /root /sbin/init`,
  );
  await host("sh", "-c", 'cd "$0" && find . | cpio -o -H newc >"$1"', early, image.initramfs);
}

async function make(architecture: string, work: string, image: Image) {
  const root = path.join(work, "root");
  const isForeign = (await host("dpkg", "--print-architecture")).trim() !== architecture;
  const options = ["--variant=minbase", `--arch=${architecture}`, `--include=${PACKAGES}`];
  if (isForeign) options.push("--foreign");
  await host("debootstrap", ...options, SUITE, root, debianMirrors()[0]);
  await addKernel(architecture, work, root, image);
  fs.writeFileSync(`${root}/etc/hostname`, "guest\n");
  fs.writeFileSync(`${root}/etc/hosts`, "127.0.0.1 localhost guest\n");
  fs.writeFileSync(`${root}/etc/systemd/system/controls.service`, CONTROLS);
  const wants = `${root}/etc/systemd/system/multi-user.target.wants`;
  fs.mkdirSync(wants, { recursive: true });
  fs.symlinkSync("../controls.service", `${wants}/controls.service`);
  // Another architecture's packages can be set up only by the guest itself.
  if (isForeign) script(`${root}/finish`, FINISH);
  await host("mke2fs", "-q", "-t", "ext4", "-d", root, image.disk, "3G");
  if (!isForeign) return;
  const [qemu, ...args] = qemuCommand(architecture, image);
  await host(qemu, ...args, "-serial", `file:${work}/console`);
  const output = fs.readFileSync(`${work}/console`, "utf8");
  if (!output.includes("the guest is set up"))
    throw new Error(`the first boot failed:\n${output.slice(-3000)}`);
}

const FINISH = `export PATH=/usr/sbin:/usr/bin:/sbin:/bin
/debootstrap/debootstrap --second-stage
rm /finish
sync
mount -t proc proc /proc || true
echo "the guest is set up"
echo u >/proc/sysrq-trigger; sleep 2; echo b >/proc/sysrq-trigger; sleep 60`;

/** The second disk holds Node, controls.mjs and the files of one run. */
const CONTROLS = `[Unit]
Description=The test's way into the guest
[Service]
ExecStartPre=-mount -o ro /dev/vdb /mnt
ExecStart=/mnt/node /mnt/controls.mjs
Restart=always
`;

const filesIn = (folder: string): Image => ({
  kernel: `${folder}/vmlinuz`,
  initramfs: `${folder}/initramfs`,
  disk: `${folder}/disk`,
});

export async function imageFor(architecture: string): Promise<Image> {
  const recipe = createHash("sha256").update([SUITE, PACKAGES, FINISH, CONTROLS].join());
  const cached = `${cacheHome()}/guest-${architecture}-${recipe.digest("hex").slice(0, 20)}`;
  if (fs.existsSync(cached)) return filesIn(cached);
  const work = fs.mkdtempSync(path.join(cacheHome(), "work-"));
  try {
    fs.mkdirSync(`${work}/image`);
    await make(architecture, work, filesIn(`${work}/image`));
    fs.renameSync(`${work}/image`, cached);
  } finally {
    // A failed debootstrap may have left the host's /proc mounted in there.
    await host("rm", "-rf", "--one-file-system", work);
  }
  return filesIn(cached);
}
