import { Security } from "../../../generated/security.js";
import { Server } from "../../../generated/server.js";
import type { Context } from "../context.js";
import type { ObjectDefinition } from "../model/definition.js";
import { formatPath, type Path } from "../model/path.js";
import type { View } from "../model/view.js";

/** Above this ID, an object without `ver` is 1.0 to every server. */
const LAST_CORE_OBJECT = 7;

export function link(path: Path, parameters = ""): string {
  return `<${formatPath(path)}>${parameters}`;
}

/** Servers disagree on the default versions of the core objects in 1.1, so those always state it. */
export function versionParameter({ id, version }: ObjectDefinition, view: View): string {
  const certain = view.features.coreVersionsImplied || id > LAST_CORE_OBJECT;
  return version === "1.0" && certain ? "" : `;ver=${version}`;
}

function objectLinks(
  view: View,
  definition: ObjectDefinition,
  parametersOf: (instanceId: number) => string = () => "",
): string[] {
  const ids = [...view.model.instances(definition.id).keys()];
  const links = ids.map((id) => link([definition.id, id], parametersOf(id)));
  const version = versionParameter(definition, view);
  return version || ids.length === 0 ? [link([definition.id], version), ...links] : links;
}

/** The payload of a Register or an Update. `root` says how much the first link tells. */
export function registrationLinks(
  view: View,
  root: "formats" | "bare" | "none" = "formats",
): string {
  const { formats } = view.features;
  const ct = formats.length > 1 ? `"${formats.join(" ")}"` : formats.join();
  const links = view.objects().flatMap((object) => objectLinks(view, object));
  if (root !== "none")
    links.unshift(link([], `;rt="oma.lwm2m"${root === "bare" ? "" : `;ct=${ct}`}`));
  return links.join(",");
}

/** The answer to a Bootstrap-Discover of the root or of one object. */
export function bootstrapLinks({ accounts }: Context, view: View, path: Path): string {
  const parameters = (objectId: number) => (id: number) => {
    const { security, server } = accounts.current;
    const account = objectId === Security.id ? security.get(id) : undefined;
    const row = objectId === Server.id ? server.get(id) : account;
    if (account?.bootstrapServer || row?.shortServerId === undefined) return "";
    const uri = view.features.accountUris ? account?.lwm2mServerUri : undefined;
    return `;ssid=${row.shortServerId}${uri ? `;uri="${uri.replace(/["\\]/g, "\\$&")}"` : ""}`;
  };
  const objects = path.length === 0 ? view.objects() : [view.object(path)];
  const links = objects.flatMap((object) => objectLinks(view, object, parameters(object.id)));
  return [link([], `;lwm2m=${view.viewpoint.version()}`), ...links].join(",");
}
