// Runs a program that may never end, and says when its last line has run.
import process from "node:process";
import { pathToFileURL } from "node:url";

process.argv.splice(1, 1);
await import(pathToFileURL(process.argv[1]).href);
process.stdout.write("example evaluated\n");
