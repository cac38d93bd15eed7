import { resolve } from 'node:path';
import { UsageError, messageOf } from '../../../src/base/errors.js';
import { writeAtomically } from '../../../src/base/files.js';
import { gatherFacts } from '../../../src/report/facts.js';
import { renderReport } from '../../../src/report/page.js';
import { print, printJson } from '../output/print.js';
import { withRecords } from './run-records.js';

export async function writeReport(run: string | undefined, flags: { out?: string; json?: boolean }): Promise<void> {
  const { out = 'report.html', json } = flags;
  if (!/\.html?$/i.test(out)) throw new UsageError(`The report is a web page. Give --out a name that ends in .html.`);
  const facts = await withRecords({}, (store) => gatherFacts(store, run));
  const { workflowId } = facts.record.result;
  const page = renderReport(facts);
  await writeAtomically(resolve(out), page).catch((error: unknown) => {
    throw new UsageError(`Cannot write ${out} (${messageOf(error)}). Choose another place.`);
  });
  if (json) printJson({ workflowId, report: resolve(out) });
  else print(`Wrote ${out}${run === workflowId ? '' : `, of ${workflowId}`}`);
}
