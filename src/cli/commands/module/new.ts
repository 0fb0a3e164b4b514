import { mkdir, rm, writeFile } from "node:fs/promises";
import path from "node:path";
import { MODULE_NAME, printable, thisInstallation } from "../../../agent/index.js";
import { errnoOf } from "../../../base/index.js";
import { generateModules } from "../../../ddf/index.js";
import { cannotWrite, UsageError } from "../../failure.js";
import { print } from "../../terminal.js";
import { DDF_FILE, DEFINITIONS_FOLDER, starterFiles } from "./starter.js";

export async function newModule(name: string): Promise<void> {
  if (!MODULE_NAME.test(name)) {
    throw new UsageError("a module's name is a letter and up to 39 more letters, digits, - and _");
  }
  await mkdir(name).catch((error: unknown) => {
    if (errnoOf(error) !== "EEXIST") throw cannotWrite(name, error);
    throw new UsageError(`${name} exists and was left as it is: choose another name`);
  });
  const written = await fill(name).catch(async (error: unknown) => {
    await rm(name, { recursive: true, force: true });
    throw cannotWrite(name, error);
  });
  const entry = JSON.stringify(path.resolve(name, `${name}.mjs`));
  print(
    ...written.map((file) => `wrote ${file}`),
    "",
    "To test it:",
    `  cd ${name}`,
    printable(`  npm install --save-dev --ignore-scripts ${shellWord(thisInstallation().root)}`),
    "  npm test",
    "To run it, add this to the configuration, and give the DDF file to your server:",
    printable(`  "modules": { "${name}": { "path": ${entry} } }`),
    `After an edit of ${DDF_FILE}: npm run generate`,
  );
}

async function fill(name: string): Promise<string[]> {
  const files = Object.entries(starterFiles(name));
  for (const [file, text] of files) await writeFile(path.join(name, file), text, { flag: "wx" });
  const { written } = await generateModules({
    files: [path.join(name, DDF_FILE)],
    outDir: path.join(name, DEFINITIONS_FOLDER),
    javascript: true,
  });
  return [...files.map(([file]) => path.join(name, file)), ...written];
}

function shellWord(text: string): string {
  return /^[\w./@+-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}
