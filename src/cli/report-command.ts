import { resolve } from 'node:path';
import { UsageError, messageOf } from '../base/errors.js';
import { writeAtomically } from '../base/files.js';
import { Home } from '../base/home.js';
import { gatherFacts } from '../report/facts.js';
import { renderReport } from '../report/page.js';
import { Store } from '../store/store.js';
import { print, printJson } from './output.js';

export async function writeReport(workflowId: string, { out, json }: { out: string; json?: boolean }): Promise<void> {
  if (!/\.html?$/i.test(out)) throw new UsageError(`The report is a web page. Give --out a name that ends in .html.`);
  const page = renderReport(await gatherFacts(Store.of(new Home()), workflowId));
  await writeAtomically(resolve(out), page).catch((error: unknown) => {
    throw new UsageError(`Cannot write ${out} (${messageOf(error)}). Choose another place.`);
  });
  if (json) printJson({ workflowId, report: resolve(out) });
  else print(`Wrote ${out}`);
}
