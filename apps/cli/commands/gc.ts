import { formatBytes, plural } from '../../../src/base/text.js';
import { freeDisk } from '../../../src/registry/free-disk.js';
import { findHome } from '../../../workers/find-home.js';
import { print, printJson } from '../output/print.js';
import { withRecords } from './run-records.js';

export interface GcFlags {
  keep: number;
  maxSize?: number;
  dryRun?: boolean;
  json?: boolean;
}

export async function gc(flags: GcFlags): Promise<void> {
  const home = findHome();
  const { keep: keepMs, maxSize: maxBytes, dryRun = false } = flags;
  const report = await withRecords({}, (store) => freeDisk(home, store, { keepMs, maxBytes, dryRun }));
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
