import type { StageResult } from '../src/contracts/activities.js';
import type { Checkpoint, Ref } from '../src/contracts/values.js';
import { fanOut } from './fan-out.js';
import type { Run } from './run.js';
import { count } from './story.js';

/** @internal The rows that a model gets. Where the transformer gave a log of events, they are its cases: events → cutoff × N → cases. */
export async function rowsForModel(
  run: Run,
  transformed: StageResult<'transform'>,
): Promise<{ data: Checkpoint; record?: Ref }> {
  const { data: log, isLog } = transformed;
  if (!isLog) return { data: log };
  const { work, cutOffs } = await run.stage('events', `Order ${count(log.rows, 'event')}`, { data: log });
  const jobs = cutOffs.map((time, index) => ({ summary: `Cases as of ${time}`, input: { work, index } }));
  const { results, report } = await fanOut(run, 'cutoff', jobs);
  run.report(report);
  const parts = results.map(({ data }) => data);
  const { data, record, settings, made } = await run.stage('cases', `Join ${count(parts.length, 'cut-off')}`, {
    work,
    parts,
  });
  if (settings) run.prepared.settings = settings;
  const cached = results.filter((result) => result.report?.cached).length;
  if (made) run.note({ cases: { ...made, cached } });
  return { data, record };
}
