import { reportOf, roster, type UnitReport } from "../../../fleet/index.js";
import { ExitCode } from "../../failure.js";
import { print, printJson, table, warn } from "../../terminal.js";
import { connect, type LeshanOptions } from "./connect.js";

export async function list(
  patterns: string[],
  options: LeshanOptions & { json?: boolean },
): Promise<void> {
  const members = await roster(connect(options), patterns, warn);
  const reports = await Promise.all(members.map(reportOf));
  if (reports.some(({ away }) => away)) process.exitCode = ExitCode.incomplete;
  if (options.json) return printJson(reports);
  if (reports.length === 0) return print("Leshan knows no unit.");
  print(...table([["UNIT", "VERSION", "MODE", "WIND", "LAST ERROR"], ...reports.map(rowOf)]));
}

function rowOf({ endpoint, away, version, mode, windKnots, lastError }: UnitReport): string[] {
  if (away) return [endpoint, "-", "away", "-", `(${away})`];
  const wind = windKnots === undefined ? "-" : `${windKnots.toFixed(1)} kn`;
  return [endpoint, version ?? "-", mode ?? "-", wind, lastError ?? ""];
}
