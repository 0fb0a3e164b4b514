import { type FileSystem, replaceFile } from "../../base/index.js";
import { writeFailed } from "../errors.js";

/** `replaceFile`, whose failure is a HostError `write-failed` that names the file. */
export async function writeFileAtomic(
  file: string,
  data: string | Uint8Array,
  files?: FileSystem,
): Promise<void> {
  await replaceFile(file, data, files).catch((error: unknown) => {
    throw writeFailed(file, error);
  });
}
