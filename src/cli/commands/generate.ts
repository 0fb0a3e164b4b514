import { generateModules } from "../../ddf/index.js";
import { UsageError } from "../failure.js";
import { print } from "../terminal.js";

export async function generate(
  files: string[],
  options: { out: string; stub?: boolean; js?: boolean },
): Promise<void> {
  if (options.out === "") throw new UsageError("--out needs the name of a folder");
  const { written, kept } = await generateModules({
    files,
    outDir: options.out,
    stub: options.stub ?? false,
    javascript: options.js,
  });
  print(...written.map((file) => `wrote ${file}`), ...kept.map((file) => `kept  ${file}`));
}
