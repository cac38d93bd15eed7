// The real histories, each with the peer's error in its last eight periods.
import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { root } from '../../test/support/project.js';
import { runPython, work } from '../support.js';

const folder = join(work, 'histories');

export function readHistories() {
  const list = join(folder, 'histories.json');
  if (!existsSync(list)) {
    mkdirSync(folder, { recursive: true });
    runPython('histories.py', folder, join(root, 'node_modules/vega-datasets/data'));
  }
  return JSON.parse(readFileSync(list, 'utf8')).map((each) => ({ ...each, file: join(folder, `${each.name}.csv`) }));
}

/** What a user would give. Only they can know how far a label looks ahead. */
export function settingsOf({ time, gapDays }, { effort, 'by-time': byTime }) {
  return {
    ...(effort && { 'automl.effort': effort }),
    ...(byTime && { 'evaluation.timeColumn': time }),
    ...(gapDays > 0 && { 'evaluation.gap': `${gapDays}d` }),
  };
}

export async function inFolder(use) {
  const made = mkdtempSync(join(work, 'history-'));
  try {
    return await use(made);
  } finally {
    rmSync(made, { recursive: true, force: true });
  }
}
