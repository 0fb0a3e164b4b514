import { notFound, unauthorized } from "../errors.js";
import { FEATURES, type Features, type Version } from "../versions.js";
import type { ObjectDefinition } from "./definition.js";
import type { Call } from "./handlers.js";
import type { Instance, Model } from "./model.js";
import { formatPath, type Path } from "./path.js";
import { resourcesOf, type Resource, type Resources } from "./resources.js";

export type { Version };
export type Right = "read" | "write" | "execute" | "delete" | "create";

/** What sets one caller's view apart from another's. */
export interface Viewpoint {
  readonly shortServerId: number | undefined;
  readonly bootstrap: boolean;
  version(): Version;
  /** The object as this caller knows it, or undefined if it is hidden. */
  present(definition: ObjectDefinition): ObjectDefinition | undefined;
  allows(right: Right, objectId: number, instanceId: number): boolean;
}

export function openViewpoint(bootstrap: boolean, version: () => Version): Viewpoint {
  const present = (definition: ObjectDefinition): ObjectDefinition => definition;
  return { shortServerId: undefined, bootstrap, version, present, allows: () => true };
}

const NO_RESOURCES: Resources = new Map();

/** The model as one server, or the application, sees it. Look-ups throw the fitting refusal. */
export class View {
  constructor(
    readonly model: Model,
    readonly viewpoint: Viewpoint,
  ) {}

  /** Whether a management server is asking, to whom a resource's operations apply. */
  get managed(): boolean {
    return this.viewpoint.shortServerId !== undefined;
  }

  /** What the caller's version of LwM2M has. */
  get features(): Features {
    return FEATURES[this.viewpoint.version()];
  }

  call(instanceId: number): Call {
    const { shortServerId, bootstrap } = this.viewpoint;
    return { instanceId, shortServerId, bootstrap };
  }

  definition(objectId: number): ObjectDefinition | undefined {
    const definition = this.model.definition(objectId);
    return definition && this.viewpoint.present(definition);
  }

  objects(): ObjectDefinition[] {
    return this.model.objectIds().flatMap((id) => this.definition(id) ?? []);
  }

  resources(objectId: number): Resources {
    const definition = this.definition(objectId);
    return definition ? resourcesOf(definition) : NO_RESOURCES;
  }

  object([objectId = -1]: Path): ObjectDefinition {
    const definition = this.definition(objectId);
    if (!definition) throw notFound(`/${objectId}`, "no such object");
    return definition;
  }

  instance(path: Path, right?: Right): Instance {
    const objectId = this.object(path).id;
    const instance = this.model.instances(objectId).get(path[1] ?? -1);
    if (!instance) throw notFound(formatPath(path.slice(0, 2)), "no such instance");
    if (right && !this.viewpoint.allows(right, objectId, instance.id)) {
      throw unauthorized(formatPath(path), `no right to ${right}`);
    }
    return instance;
  }

  resource(path: Path): Resource {
    const resource = this.resources(path[0] ?? -1).get(path[2] ?? -1);
    if (!resource) throw notFound(formatPath(path.slice(0, 3)), "no such resource");
    return resource;
  }
}
