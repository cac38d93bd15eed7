// A model of events is tested on its latest cut-offs. The split by time keeps a horizon between those and the ones that it learns from.
import { AS_OF } from '../../config/event-settings.js';
import { resamplingPlan } from '../../config/resampling.js';
import { setting } from '../../config/settings.js';
import type { StageOutput } from '../../contracts/stages.js';
import { readTimes } from '../../evaluation/splits.js';
import type { PlanInput, PlanScope } from '../kind.js';
import { planSplit } from '../tabular/split.js';

/** A test of so many cases is precise enough. A longer one would only push the tested model further into the past. */
const ENOUGH_CASES = 5000;
/** In a short log, the test is the last cut-off alone, unless this share of the cases is left to learn from. */
const LEAST_LEARNED = 0.3;

export async function splitCases(scope: PlanScope, input: PlanInput): Promise<StageOutput<'split'>> {
  const { config } = scope;
  const ratio = setting(config, 'evaluation.trainRatio');
  if (config.get('evaluation.trainRatio')) return planSplit(scope, input);
  const times = (await readTimes(await scope.open(input.data), AS_OF)).sort();
  const start = times[Math.floor(Math.max(ratio * times.length, times.length - ENOUGH_CASES))];
  const learned = times.findIndex((time) => time + (resamplingPlan(config).gap ?? 0) > start);
  const before = times.indexOf(learned < LEAST_LEARNED * times.length ? times[times.length - 1] : start);
  return planSplit(scope, { ...input, trainRatio: before / times.length });
}
