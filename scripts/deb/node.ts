// The Node that a package's drivers are compiled for. docs/installing.md says why there are two.
import { createHash } from "node:crypto";
import fs from "node:fs";
import path from "node:path";
import { debianMirrors } from "../mbedtls/debian.js";
import { run } from "./run.js";
import { ARCHITECTURES, type Target } from "./targets.js";

export const BUNDLED_NODE_VERSION = "24.24.0";
const BUNDLED_NODE_SHA512 = {
  arm64: "pxQg6NSyNSbDkc/kp1M+AiVWL5piml+GwA7qVlho/cwdJ/7EHbxWGlyM4rnaDtsSN6opRIRQb3mt0tzoslDotQ==",
  amd64: "xYN4A7XAcYxmqIBttSk7fqc+bJzsZoID7vOkRt0Q15P21Sjc9NdoOQWk94YYs8LQNaCUhN7P0Kz0quC7Q6+/TA==",
};

/** Trixie's. A driver loads only in the major version that it was compiled for. */
export const DEBIAN_NODE_MAJOR = 20;
const KEYRING = "/usr/share/keyrings/debian-archive-keyring.gpg";

/** A folder with `include/node`. Bookworm's also has `bin/node` and `LICENSE`. */
export function fetchNode(target: Target, work: string): string {
  return target.suite === "bookworm"
    ? fetchRelease(target.architecture, work)
    : fetchDebianHeaders(target, work);
}

function fetchRelease(architecture: keyof typeof BUNDLED_NODE_SHA512, work: string): string {
  const spec = `node-linux-${ARCHITECTURES[architecture].nodeArch}@${BUNDLED_NODE_VERSION}`;
  const tarball = path.join(work, run(["npm", "pack", "--silent", spec], work).trim());
  const sha512 = createHash("sha512").update(fs.readFileSync(tarball)).digest("base64");
  if (sha512 !== BUNDLED_NODE_SHA512[architecture]) {
    throw new Error(`${spec} is not the file that this script expects`);
  }
  run(["tar", "-xzf", tarball], work);
  return path.join(work, "package");
}

/** apt gets a root of its own, so that it needs no privilege and leaves this machine's alone. */
function fetchDebianHeaders({ suite, architecture }: Target, work: string): string {
  const [mirror] = debianMirrors();
  if (!mirror) throw new Error("this machine's apt settings name no Debian mirror");
  const root = path.join(work, "debian");
  for (const folder of ["etc/apt", "var/lib/apt/lists/partial", "var/cache/apt"]) {
    fs.mkdirSync(path.join(root, folder), { recursive: true });
  }
  const source = `deb [arch=${architecture} signed-by=${KEYRING}] ${mirror} ${suite} main\n`;
  fs.writeFileSync(`${root}/etc/apt/sources.list`, source);
  const settings = [
    `Dir "${root}/";`,
    'Dir::State::status "/dev/null";',
    `APT::Architecture "${architecture}";`,
    "#clear APT::Default-Release;",
    "#clear APT::Update;",
    'APT::Update::Error-Mode "any";',
  ];
  fs.writeFileSync(`${root}/apt.conf`, `${settings.join("\n")}\n`);
  run(["apt-get", "-c", "apt.conf", "update"], root);
  run(["apt-get", "-c", "apt.conf", "download", "libnode-dev", "libuv1-dev"], root);
  for (const file of fs.readdirSync(root).filter((name) => name.endsWith(".deb"))) {
    run(["dpkg-deb", "--extract", file, "unpacked"], root);
  }

  const headers = path.join(root, "unpacked/usr/include");
  // Node's own releases have libuv's headers among theirs, and node-gyp looks for them there.
  for (const name of ["uv", "uv.h"]) fs.renameSync(`${headers}/${name}`, `${headers}/node/${name}`);
  const version = fs.readFileSync(`${headers}/node/node_version.h`, "utf8");
  if (!version.includes(`#define NODE_MAJOR_VERSION ${DEBIAN_NODE_MAJOR}\n`)) {
    throw new Error(`${suite}'s Node is no longer ${DEBIAN_NODE_MAJOR}`);
  }
  return path.dirname(headers);
}
