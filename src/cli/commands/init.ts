import { writeFile } from "node:fs/promises";
import { printable, renderConfig } from "../../agent/index.js";
import { LOCAL_FILE, oneFile } from "../config/choice.js";
import { cannotWrite, UsageError } from "../failure.js";
import { print, tellWarnings } from "../terminal.js";

export async function init(
  argument: string | undefined,
  { config, from }: { config?: string; from?: string },
): Promise<void> {
  const file = oneFile(argument, config) ?? LOCAL_FILE;
  if (file === "") throw new UsageError("the file's name is empty");
  const { text, warnings } = renderConfig({ from, to: file === "-" ? undefined : file });
  tellWarnings(warnings);
  if (file === "-") return print(text.trimEnd());
  try {
    // The file may hold secrets, now or later.
    await writeFile(file, text, { flag: "wx", mode: 0o600 });
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== "EEXIST")
      throw cannotWrite(printable(file), error);
    throw new UsageError(`${printable(file)} exists and was left as it is: name another file`);
  }
  print(printable(`Wrote ${file}. Edit it, then: windstrip check ${file}`));
}
