import type { StageResult } from '../src/contracts/activities.js';
import type { Checkpoint, Ref } from '../src/contracts/values.js';
import { fanOut } from './fan-out.js';
import type { Run } from './run.js';
import { count } from './story.js';

/** @internal The rows that a model gets. Where the transformer gave a log of events, they are its cases: events → cutoff × N → cases. */
export async function rowsForModel(
  run: Run,
  loaded: Checkpoint,
  transformed: StageResult<'transform'>,
): Promise<{ data: Checkpoint; record?: Ref }> {
  const { data: log, isLog } = transformed;
  if (!isLog) return { data: log };
  const { work, cutOffs, atOnce } = await run.stage('events', `Order ${count(log.rows, 'event')}`, {
    data: log,
    loaded,
  });
  const jobs = Array.from({ length: Math.ceil(cutOffs.length / atOnce) }, (_, batch) => {
    const [from, to] = [batch * atOnce, (batch + 1) * atOnce];
    const [first, ...others] = cutOffs.slice(from, to);
    const summary = `Cases as of ${first}${others.length > 0 ? ` to ${others.at(-1)}` : ''}`;
    return { summary, input: { work, from, to } };
  });
  const { results, report } = await fanOut(run, 'cutoff', jobs);
  run.report(report);
  const parts = results.flatMap((result) => result.parts);
  const { data, record, settings, made } = await run.stage('cases', `Join ${count(parts.length, 'cut-off')}`, {
    work,
    parts,
  });
  if (settings) run.prepared.settings = settings;
  const cached = results.reduce((sum, result) => sum + result.cached, 0);
  if (made) run.note({ cases: { ...made, cached } });
  return { data, record };
}
