import type { IncomingRequest } from "../../coap/index.js";
import { SECURITY_OBJECTS } from "../access/viewpoint.js";
import {
  badRequest,
  notAcceptable,
  notFound,
  OperationError,
  unauthorized,
  unsupportedFormat,
} from "../errors.js";
import { ContentFormat, loadCompositeCodec, type Entry } from "../formats/index.js";
import { NotYet } from "../model/not-yet.js";
import { formatPath, type Path } from "../model/path.js";
import { readEntries } from "../model/read.js";
import type { View } from "../model/view.js";
import type { Limits } from "../options.js";
import { isInVersion } from "./content.js";

const { senmlJson, senmlCbor, etchJson, etchCbor, lwm2mCbor } = ContentFormat;

const FORMATS = {
  paths: [senmlJson, senmlCbor, etchJson, etchCbor],
  values: [senmlJson, senmlCbor, etchJson, etchCbor, lwm2mCbor],
  reply: [senmlJson, senmlCbor, lwm2mCbor],
};

function isFor(use: keyof typeof FORMATS, view: View, contentFormat: number): boolean {
  return FORMATS[use].some((each) => each === contentFormat) && isInVersion(view, contentFormat);
}

export function requireComposite(
  view: View,
  { contentFormat = -1 }: IncomingRequest,
  use: "paths" | "values",
): number {
  if (!isFor(use, view, contentFormat))
    throw unsupportedFormat("expected SenML JSON or SenML CBOR");
  return contentFormat;
}

export function compositeAccept(view: View, { accept = senmlCbor }: IncomingRequest): number {
  if (!isFor("reply", view, accept))
    throw notAcceptable(`format ${accept} cannot hold several paths`);
  return accept;
}

export function refuseSecurity([objectId = -1]: Path): void {
  if (!SECURITY_OBJECTS.includes(objectId)) return;
  throw unauthorized(`only a bootstrap server may touch object ${objectId}`);
}

/** The paths that a Read-Composite or an Observe-Composite names. */
export async function requestedPaths(
  view: View,
  request: IncomingRequest,
  limits: Limits,
): Promise<Path[]> {
  const codec = await loadCompositeCodec(requireComposite(view, request, "paths"));
  const paths = codec?.decodePaths(await request.body.collect(limits.maxBodyBytes), limits) ?? [];
  if (paths.length === 0) throw badRequest("no paths were given");
  paths.forEach(refuseSecurity);
  return paths;
}

/** The content of each path. Core 6.3.8: what cannot be read is left out, unless that is all. */
export async function readEach(view: View, paths: readonly Path[]): Promise<Entry[][]> {
  const contents: Entry[][] = [];
  const refusals: OperationError[] = [];
  for (const path of paths) {
    try {
      contents.push(await readEntries(view, path));
    } catch (error) {
      if (!(error instanceof OperationError) || !error.code.startsWith("4")) throw error;
      contents.push([]);
      refusals.push(error);
    }
  }
  if (refusals.length < paths.length) return contents;
  throw (
    refusals.find((each) => each instanceof NotYet) ??
    refusals.find(({ code }) => code === "4.01") ??
    notFound("none of the paths can be read")
  );
}

/** One content, in which a path that several overlapping requests cover stands once. */
export function mergeContents(contents: readonly (readonly Entry[])[]): readonly Entry[] {
  if (contents.length === 1) return contents[0] ?? [];
  return [...new Map(contents.flat().map((entry) => [formatPath(entry.path), entry])).values()];
}
