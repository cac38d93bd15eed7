import { rm } from 'node:fs/promises';
import { formatBytes, plural } from '../../../src/base/text.js';
import { collectGarbage } from '../../../src/registry/gc.js';
import { openStore } from '../../../src/store/open-store.js';
import { findHome } from '../../../workers/find-home.js';
import { print, printJson } from '../output/print.js';

export interface GcFlags {
  keep: number;
  maxSize?: number;
  dryRun?: boolean;
  json?: boolean;
}

export async function gc(flags: GcFlags): Promise<void> {
  const home = findHome();
  const { keep: keepMs, maxSize: maxBytes, dryRun = false } = flags;
  const report = await collectGarbage(openStore(home), { keepMs, maxBytes, dryRun });
  if (!dryRun) for (const workflowId of report.releasedRuns) await rm(home.logOf(workflowId), { force: true });
  if (flags.json) return printJson({ dryRun, ...report });

  const { freedBytes, freedFiles, keptBytes, releasedRuns } = report;
  print(
    `${dryRun ? 'Would free' : 'Freed'} ${formatBytes(freedBytes)} in ${plural(freedFiles, 'file')}, leaving ${formatBytes(keptBytes)}.`,
  );
  if (releasedRuns.length > 0) print(`${plural(releasedRuns.length, 'run')} can then be reset only from the start.`);
  if (maxBytes !== undefined && keptBytes > maxBytes)
    print('That is above --max-size: the rest belongs to models and unfinished runs.');
  else if (maxBytes === undefined && releasedRuns.length === 0 && keptBytes > 0)
    print('To free the checkpoints of recent runs too, give --keep or --max-size.');
}
