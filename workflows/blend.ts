import type { StageReport } from '../src/contracts/runs.js';
import type { BlendWork, StageInput } from '../src/contracts/stages.js';
import type { Ref } from '../src/contracts/values.js';
import { fanOut } from './fan-out.js';
import type { Run } from './run.js';
import { count } from './story.js';

/** Under a budget, this many candidates are fitted side by side, so that few are left half done when it ends. */
const WAVE = 2;

type Bags = StageInput<'blend'>['bags'];

async function fitCandidates(run: Run, { plan, candidates, folds, budgetSeconds }: BlendWork): Promise<Bags> {
  const bags: Bags = [];
  const waiting = [...candidates.keys()];
  const cutShort = new Set<number>();
  let secondsLeft = budgetSeconds ?? Infinity;
  let report: StageReport | undefined;

  while (waiting.length > 0 && secondsLeft > 0) {
    const wave = waiting.splice(0, budgetSeconds ? WAVE : waiting.length);
    const startedAt = Date.now();
    const jobs = wave.flatMap((candidate) => {
      // There must be a model, however short the budget.
      const deadline = budgetSeconds && candidate > 0 ? startedAt + 1000 * secondsLeft : undefined;
      return Array.from({ length: folds }, (_, fold) => ({
        summary: `Fit ${candidates[candidate]}${folds > 1 ? `, fold ${fold + 1} of ${folds}` : ''}`,
        input: { plan, candidate, fold, deadline },
      }));
    });
    const done = await fanOut(run, 'fit', jobs, report);
    report = done.report;
    // The time for which no worker was there does not count, and what it cut short gets a second turn.
    const worked = done.results.reduce((sum, result) => sum + (result.report?.seconds ?? 0), 0);
    secondsLeft -= Math.min(worked, (Date.now() - startedAt) / 1000);
    wave.forEach((candidate, i) => {
      const members = done.results.slice(i * folds, (i + 1) * folds).flatMap(({ member }) => member ?? []);
      if (members.length === folds) bags.push({ candidate, members });
      else if (!cutShort.has(candidate)) waiting.unshift(candidate);
      cutShort.add(candidate);
    });
  }
  if (report) run.report(report);
  return bags;
}

/** Gives the model with its last stage. */
export async function blendModel(run: Run, model: Ref, work: BlendWork): Promise<Ref> {
  const bags = await fitCandidates(run, work);
  const blended = await run.stage('blend', `Blend ${count(bags.length, 'candidate')}`, {
    model,
    plan: work.plan,
    bags,
  });
  if (blended.notes) run.note({ notes: [...(run.state.findings.notes ?? []), ...blended.notes] });
  // The first leaderboard stays: a refit's would be shown beside the metrics of the model before the refit.
  run.note({ leaderboard: run.state.findings.leaderboard ?? blended.leaderboard });
  return blended.model;
}
