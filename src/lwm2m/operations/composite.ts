import { Security } from "../../../generated/security.js";
import type { IncomingRequest } from "../../coap/index.js";
import {
  badRequest,
  notAcceptable,
  notFound,
  OperationError,
  unauthorized,
  unsupportedFormat,
} from "../errors.js";
import { ContentFormat, loadCompositeCodec, type Entry } from "../formats/index.js";
import { formatPath, type Path } from "../model/path.js";
import { readEntries } from "../model/read.js";
import type { View } from "../model/view.js";
import type { Limits } from "../options.js";

function isSenml(contentFormat: number | undefined): contentFormat is number {
  return contentFormat === ContentFormat.senmlCbor || contentFormat === ContentFormat.senmlJson;
}

export function requireSenml({ contentFormat }: IncomingRequest): number {
  if (!isSenml(contentFormat)) throw unsupportedFormat("expected SenML JSON or SenML CBOR");
  return contentFormat;
}

export function compositeAccept({ accept = ContentFormat.senmlCbor }: IncomingRequest): number {
  if (!isSenml(accept)) throw notAcceptable("only SenML JSON and SenML CBOR hold several paths");
  return accept;
}

export function refuseSecurity(path: Path): void {
  if (path[0] === Security.id) throw unauthorized("only a bootstrap server may touch object 0");
}

/** The paths that a Read-Composite or an Observe-Composite names. */
export async function requestedPaths(request: IncomingRequest, limits: Limits): Promise<Path[]> {
  const codec = await loadCompositeCodec(requireSenml(request));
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
  throw refusals.find(({ code }) => code === "4.01") ?? notFound("none of the paths can be read");
}

/** One content, in which a path that several overlapping requests cover stands once. */
export function mergeContents(contents: readonly Entry[][]): Entry[] {
  if (contents.length === 1) return contents[0] ?? [];
  return [...new Map(contents.flat().map((entry) => [formatPath(entry.path), entry])).values()];
}
