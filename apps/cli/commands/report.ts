import { resolve } from 'node:path';
import { UsageError, messageOf } from '../../../src/base/errors.js';
import { writeAtomically } from '../../../src/base/files.js';
import { gatherFacts } from '../../../src/report/facts.js';
import { renderReport } from '../../../src/report/page.js';
import { openStore } from '../../../src/store/open-store.js';
import { findHome } from '../../../workers/find-home.js';
import { print, printJson } from '../output/print.js';

export async function writeReport(workflowId: string, { out, json }: { out: string; json?: boolean }): Promise<void> {
  if (!/\.html?$/i.test(out)) throw new UsageError(`The report is a web page. Give --out a name that ends in .html.`);
  const page = renderReport(await gatherFacts(openStore(findHome()), workflowId));
  await writeAtomically(resolve(out), page).catch((error: unknown) => {
    throw new UsageError(`Cannot write ${out} (${messageOf(error)}). Choose another place.`);
  });
  if (json) printJson({ workflowId, report: resolve(out) });
  else print(`Wrote ${out}`);
}
