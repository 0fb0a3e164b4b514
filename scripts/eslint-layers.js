import path from "node:path";

const root = path.resolve(import.meta.dirname, "..");

/** What each folder of src may import (docs/architecture.md). */
const arrows = {
  base: [],
  coap: ["base"],
  dtls: ["base", "coap"],
  lwm2m: ["base", "coap", "dtls", "generated"],
  ddf: ["base", "lwm2m"],
  strip: ["base"],
  wind: ["base"],
  host: ["base"],
  firmware: ["base", "host", "lwm2m"],
  launcher: ["base", "host", "firmware"],
  agent: ["base", "dtls", "lwm2m", "strip", "wind", "host", "firmware", "launcher", "generated"],
  fleet: ["base", "firmware"],
  cli: ["base", "lwm2m", "ddf", "strip", "wind", "host", "firmware", "launcher", "agent", "fleet"],
};
const typeOnlyArrows = { dtls: ["coap"], ddf: ["lwm2m"] };
/** These name the file of each source or driver, so that a unit loads only its own. */
const definitions = { wind: "agent/sources", strip: "agent/drivers" };

function layerOf(file) {
  const [top, folder] = path.relative(root, file).split(path.sep);
  return top === "src" ? folder : top;
}

const isIn = (file, folder) => file.startsWith(path.join(root, "src", folder, path.sep));

function faultIn(node, file) {
  const specifier = node.source?.value;
  if (typeof specifier !== "string" || !specifier.startsWith(".")) return undefined;
  const target = path.resolve(path.dirname(file), specifier);
  const from = layerOf(file);
  const to = layerOf(target);
  const manages = ["agent/core", "agent/modules"].some((folder) => isIn(target, folder));
  if (isIn(file, "agent/unit") && (to === "lwm2m" || manages)) {
    return "the unit knows no LwM2M";
  }
  if (from === to) return undefined;
  if (!arrows[from]?.includes(to)) return `${from} may not import ${to}`;
  if (typeOnlyArrows[from]?.includes(to) && (node.importKind ?? node.exportKind) !== "type") {
    return `${from} may import only types from ${to}`;
  }
  if (isIn(file, definitions[to] ?? "nowhere")) return undefined;
  const testKit = path.join(root, "src/lwm2m/testing/index.js");
  if (isIn(file, "agent/testing") && target === testKit) return undefined;
  if (to !== "generated" && target !== path.join(root, "src", to, "index.js")) {
    return `import ${to} through its index`;
  }
  return undefined;
}

/** ESLint rule: imports, dynamic ones too, follow the arrows and enter a layer by its index. */
export const layers = {
  meta: { type: "problem", schema: [] },
  create(context) {
    const check = (node) => {
      const message = faultIn(node, context.filename);
      if (message) context.report({ node, message });
    };
    return {
      ImportDeclaration: check,
      ImportExpression: check,
      ExportAllDeclaration: check,
      ExportNamedDeclaration: check,
    };
  },
};
