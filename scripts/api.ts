import { writeFileSync } from "node:fs";
import { apiReport, EXPORTS, reportFile } from "./api-report.js";

for (const name of EXPORTS) writeFileSync(reportFile(name), apiReport(name));
