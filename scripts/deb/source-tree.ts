// Lays out what dpkg-buildpackage works on: debian/, and the files to install under tree/.
import fs from "node:fs";
import path from "node:path";
import { projectRoot } from "../bundle.js";
import { BUNDLED_NODE_VERSION, DEBIAN_NODE_MAJOR } from "./node.js";
import { SHIPPED_MODULES } from "./runtime.js";
import type { Target } from "./targets.js";

const LIBRARY = "tree/usr/lib/windstrip";
const DOCS = "tree/usr/share/doc/windstrip";

const COPIES = {
  "packaging/debian": "debian",
  "packaging/windstrip": "tree/usr/bin/windstrip",
  "assets/windstrip.sysusers": "debian/windstrip.sysusers",
  "assets/windstrip.udev.rules": "debian/windstrip.udev",
  "assets/windstrip.polkit.rules": "tree/usr/share/polkit-1/rules.d/50-windstrip.rules",
  dist: `${LIBRARY}/dist`,
  assets: `${LIBRARY}/assets`,
  "objects-ddf": `${LIBRARY}/objects-ddf`,
  LICENSE: `${LIBRARY}/LICENSE`,
  docs: `${DOCS}/manual`,
};

/** What a package says of its Node. Trixie's version is the higher, so that apt upgrades to it. */
const EDITIONS = {
  bookworm: {
    versionSuffix: "",
    node: `its own Node.js ${BUNDLED_NODE_VERSION}`,
    depends: [],
    copyright: [
      `Node.js ${BUNDLED_NODE_VERSION}\n\nIts terms, and those of its parts, are in node-terms.gz beside this file.\n`,
    ],
  },
  trixie: {
    versionSuffix: "+deb13",
    node: `Debian's Node.js ${DEBIAN_NODE_MAJOR}`,
    depends: [
      `nodejs (>= ${DEBIAN_NODE_MAJOR})`,
      `nodejs (<< ${DEBIAN_NODE_MAJOR + 1})`,
      // Debian's Node has no authorities of its own for HTTPS.
      "ca-certificates",
    ],
    copyright: [],
  },
};

const read = (...file: string[]): string => fs.readFileSync(path.resolve(...file), "utf8");

function copyright({ suite }: Target, runtime: string): string {
  const drivers = SHIPPED_MODULES.map((module) => {
    const folder = path.join(runtime, "node_modules", module);
    const licence = fs.readdirSync(folder).find((name) => name.startsWith("LICENSE"));
    if (!licence) throw new Error(`${module} is shipped, but has no licence file`);
    return `${module}\n\n${read(folder, licence)}`;
  });
  return [
    `windstrip\n\n${read(projectRoot, "LICENSE")}`,
    "The works of others in /usr/lib/windstrip/dist are listed in THIRD-PARTY-LICENSES.txt there.\n" +
      "The Apache License 2.0 is also in /usr/share/common-licenses/Apache-2.0.\n",
    ...drivers,
    `rpi_ws281x\n\n${read(projectRoot, "node_modules/rpi-ws281x-native/src/rpi_ws281x/LICENSE")}`,
    `nan\n\n${read(projectRoot, "node_modules/nan/LICENSE.md")}`,
    ...EDITIONS[suite].copyright,
  ].join(`\n${"=".repeat(80)}\n`);
}

/** Either way, Node is /usr/lib/windstrip/node. */
function addNode(folder: string, { suite }: Target, runtime: string): void {
  const node = path.join(folder, LIBRARY, "node");
  if (suite !== "bookworm") return fs.symlinkSync("../../bin/node", node);
  fs.cpSync(path.join(runtime, "node"), node);
  fs.cpSync(path.join(runtime, "LICENSE"), path.join(folder, DOCS, "node-terms"));
  const overrides = read(projectRoot, "packaging/bundled-node.lintian-overrides");
  fs.appendFileSync(path.join(folder, "debian/lintian-overrides"), overrides);
}

export function layOut(folder: string, target: Target, runtime: string): void {
  const edition = EDITIONS[target.suite];
  const write = (file: string, text: string): void => fs.writeFileSync(`${folder}/${file}`, text);
  const filter = (file: string): boolean => !file.endsWith(".map");
  for (const [from, to] of Object.entries(COPIES)) {
    fs.cpSync(path.join(projectRoot, from), path.join(folder, to), { recursive: true, filter });
  }
  fs.cpSync(`${runtime}/node_modules`, `${folder}/${LIBRARY}/node_modules`, { recursive: true });
  addNode(folder, target, runtime);

  const manifest = JSON.parse(read(projectRoot, "package.json")) as { version: string };
  const own = { ...manifest, scripts: undefined, devDependencies: undefined };
  write(`${LIBRARY}/package.json`, `${JSON.stringify(own, undefined, 2)}\n`);
  // By its full name, since an earlier npm install would come first on the path.
  const unit = read(projectRoot, "assets/windstrip.service")
    .replace(/^# (Copy to|env finds).*\n+/gm, "")
    .replaceAll("/usr/bin/env windstrip", "/usr/bin/windstrip");
  write("debian/windstrip.service", unit);
  write("debian/copyright", copyright(target, runtime));

  const { DEBFULLNAME = "The windstrip authors", DEBEMAIL = "windstrip@example.invalid" } =
    process.env;
  const maintainer = `${DEBFULLNAME} <${DEBEMAIL}>`;
  const control = read(folder, "debian/control")
    .replace("@MAINTAINER@", maintainer)
    .replace("@DEPENDS@", ["systemd", "udev", ...edition.depends].join(", "))
    .replace("@NODE@", edition.node);
  write("debian/control", control);
  // To dpkg, a pre-release is what follows a tilde.
  const version = manifest.version.replaceAll("-", "~") + edition.versionSuffix;
  const date = new Date().toUTCString().replace("GMT", "+0000");
  write(
    "debian/changelog",
    `windstrip (${version}) stable; urgency=medium\n\n` +
      `  * windstrip ${manifest.version}, with ${edition.node}.\n\n` +
      ` -- ${maintainer}  ${date}\n`,
  );
}
