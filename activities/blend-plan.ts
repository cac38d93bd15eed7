import type { BlendWork } from '../src/contracts/stages.js';
import type { Ref } from '../src/contracts/values.js';
import type { BlendPlan } from '../src/ml/blend/blend.js';
import type { Store } from '../src/store/store.js';

/** The rows are an object of their own, so that a fit on them is found again under another effort or budget. */
export type StoredPlan = Omit<BlendPlan, 'problem'> & { problem: Ref };

export async function storePlan(store: Store, plan: BlendPlan): Promise<BlendWork> {
  const stored: StoredPlan = { ...plan, problem: await store.putValue(plan.problem, 'the training rows') };
  return {
    plan: await store.putValue(stored, 'the blend'),
    candidates: plan.candidates.map(({ name }) => name),
    folds: plan.problem.folds,
    budgetSeconds: plan.budgetSeconds,
  };
}
