// A Debian disk with systemd, and its kernel, for one target. It is made once, in the cache.
import fs from "node:fs";
import path from "node:path";
import { debianMirrors } from "../../scripts/mbedtls/debian.js";
import { cachedFolder, host, packInitramfs, writeScript } from "./host.js";
import { copyModules, unpackKernel } from "./kernel.js";
import { type Image, qemuCommand } from "./qemu.js";

const PACKAGES = "systemd,systemd-sysv,udev,dbus,libpam-systemd,polkitd,modemmanager,kmod,sudo";
const ROOT_MODULES = ["virtio_pci", "virtio_blk", "crc32c_generic", "ext4"];

/** The guest has no network, so what the package depends on must be there already. */
const packagesFor = (suite: string) =>
  suite === "bookworm" ? PACKAGES : `${PACKAGES},nodejs,ca-certificates`;

/** Moves the modules of Debian's kernel into `root`, and makes an initramfs that mounts it. */
async function addKernel(target, work: string, root: string, image: Image) {
  const kernel = await unpackKernel(target, path.join(work, "kernel"));
  fs.copyFileSync(kernel.image, image.kernel);

  const early = path.join(work, "initramfs");
  for (const folder of ["bin", "dev", "root"])
    fs.mkdirSync(`${early}/${folder}`, { recursive: true });
  fs.copyFileSync(kernel.busybox, `${early}/bin/busybox`);
  fs.symlinkSync("busybox", `${early}/bin/sh`);
  const loadModules = await copyModules(kernel, ROOT_MODULES, early);
  fs.renameSync(kernel.modules, `${root}/usr/lib/modules`);
  writeScript(
    `${early}/init`,
    `${loadModules}
    busybox mount -t devtmpfs dev /dev
    until [ -e /dev/vda ]; do busybox sleep 1; done
    busybox mount -t ext4 /dev/vda /root
    busybox mount --move /dev /root/dev
    [ ! -e /root/finish ] || exec busybox switch_root /root /finish
    exec busybox switch_root /root /sbin/init`,
  );
  await packInitramfs(early, image.initramfs);
}

async function make(target, work: string, image: Image) {
  const { suite, architecture } = target;
  const root = path.join(work, "root");
  const isForeign = (await host("dpkg", "--print-architecture")).trim() !== architecture;
  const options = [
    "--variant=minbase",
    `--arch=${architecture}`,
    `--include=${packagesFor(suite)}`,
  ];
  if (isForeign) options.push("--foreign");
  await host("debootstrap", ...options, suite, root, debianMirrors()[0]);
  await addKernel(target, work, root, image);
  fs.writeFileSync(`${root}/etc/hostname`, "guest\n");
  fs.writeFileSync(`${root}/etc/hosts`, "127.0.0.1 localhost guest\n");
  fs.writeFileSync(`${root}/etc/systemd/system/controls.service`, CONTROLS);
  const wants = `${root}/etc/systemd/system/multi-user.target.wants`;
  fs.mkdirSync(wants, { recursive: true });
  fs.symlinkSync("../controls.service", `${wants}/controls.service`);
  // Another architecture's packages can be set up only by the guest itself.
  if (isForeign) writeScript(`${root}/finish`, FINISH);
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

export async function imageFor(target): Promise<Image> {
  const { suite, architecture } = target;
  const recipe = [suite, packagesFor(suite), FINISH, CONTROLS];
  const folder = await cachedFolder(`guest-${architecture}`, recipe, (result, work) =>
    make(target, work, filesIn(result)),
  );
  return filesIn(folder);
}
