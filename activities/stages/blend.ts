import type { RunResult } from '../../src/contracts/runs.js';
import { finishBlend } from '../../src/ml/blend/blend.js';
import type { Member } from '../../src/ml/blend/member.js';
import { errorName } from '../../src/ml/blend/objective.js';
import type { Problem } from '../../src/ml/blend/problem.js';
import type { LeaderboardEntry } from '../../src/ml/blend/selection.js';
import { describeDecision } from '../../src/ml/decisions.js';
import { saveStages, type SavedStage } from '../../src/ml/persistence.js';
import { PipelineModel } from '../../src/ml/pipeline.js';
import type { SavedModel } from '../../src/model/saved-model.js';
import type { StoredPlan } from '../blend-plan.js';
import type { StageBody } from '../stage-body.js';

/** Those in the blend are shown wherever they rank. The report has them all. */
const SHOWN = 8;

function briefly(all: LeaderboardEntry[], metric: string): RunResult['leaderboard'] {
  const entries = all.filter(({ weight }, rank) => rank < SHOWN || weight > 0);
  return { metric, candidates: all.length - 1, entries };
}

/** Weighs the candidates, and ends the model with their blend. */
export const blend: StageBody<'blend'> = (context, input) =>
  context.cached([], async () => {
    const { store } = context;
    const plan = await store.getValue<StoredPlan>(input.plan);
    const problem = await store.getValue<Problem>(plan.problem);
    const bags = [];
    for (const { candidate, members } of input.bags) {
      const fitted = await Promise.all(members.map((ref) => store.getValue<Member>(ref)));
      bags.push({ name: plan.candidates[candidate].name, members: fitted });
    }
    const last = finishBlend({ ...plan, problem }, bags);
    const saved = await store.getValue<SavedModel & { pipeline: SavedStage[] }>(input.model);
    const pipeline = [...saved.pipeline, ...saveStages(new PipelineModel([last]))];
    return {
      model: await store.putValue({ ...saved, pipeline }, 'the model'),
      notes:
        'classes' in last.params && last.params.decision
          ? [describeDecision(last.params.decision, last.params.classes)]
          : undefined,
      leaderboard: briefly(last.leaderboard, errorName(problem)),
      rows: problem.rows,
    };
  });
