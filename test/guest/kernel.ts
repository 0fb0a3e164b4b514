// Debian's kernel for a guest, unpacked without running any of its architecture's programs.
import fs from "node:fs";
import path from "node:path";
import { debianMirrors } from "../../scripts/mbedtls/debian.js";
import { host } from "./host.js";

/** The files of some packages and of all that they depend on. Nothing is configured. */
export async function extractPackages({ suite, architecture }, packages: string[], folder: string) {
  const options = ["--variant=extract", `--arch=${architecture}`, `--include=${packages.join()}`];
  await host("mmdebstrap", ...options, suite, folder, debianMirrors()[0]);
}

export async function unpackKernel(target, folder: string) {
  await extractPackages(target, [`linux-image-${target.architecture}`, "busybox-static"], folder);
  // Trixie keeps everything under /usr.
  const base = fs.existsSync(`${folder}/usr/lib/modules`) ? `${folder}/usr` : folder;
  const [release] = fs.readdirSync(`${base}/lib/modules`);
  await host("depmod", "--basedir", base, release);
  return {
    base,
    release,
    image: `${folder}/boot/vmlinuz-${release}`,
    modules: `${base}/lib/modules`,
    deviceTrees: `${folder}/usr/lib/linux-image-${release}`,
    busybox: `${base}/bin/busybox`,
  };
}

/** Copies modules, with those that they need, to an initramfs. Gives the script that loads them. */
export async function copyModules({ base, release }, names: string[], initramfs: string) {
  const options = ["--dirname", base, "--set-version", release, "--show-depends", "--all"];
  const listed = await host("modprobe", ...options, ...names);
  const modules = [...new Set(listed.match(/\S+\.ko(\.xz)?/g))];
  for (const module of modules) {
    const copy = path.join(initramfs, path.basename(module));
    fs.copyFileSync(module, copy);
    if (copy.endsWith(".xz")) await host("unxz", copy);
  }
  return modules.map((each) => `busybox insmod /${path.basename(each, ".xz")} || true`).join("\n");
}
