import { fitMember } from '../../src/ml/blend/member.js';
import type { Problem } from '../../src/ml/blend/problem.js';
import type { StoredPlan } from '../blend-plan.js';
import type { StageBody } from '../stage-body.js';

/** Thrown past the cache, which must not keep it. */
class OutOfTime extends Error {}

/** Fits one of a blend's candidates without one fold. */
export const fit: StageBody<'fit'> = async (context, { plan, candidate: position, fold, deadline }) => {
  const { store, session } = context;
  const { problem, candidates } = await store.getValue<StoredPlan>(plan);
  const candidate = candidates[position];
  const compute = async () => {
    const rows = await store.getValue<Problem>(problem);
    const member = await fitMember(rows, { candidate, fold, deadline }, session);
    if (!member) throw new OutOfTime();
    return { member: await store.putValue(member, 'the candidate'), rows: rows.rows };
  };
  try {
    return await context.cached([], compute, { problem, candidate, fold });
  } catch (error) {
    if (error instanceof OutOfTime) return {};
    throw error;
  }
};
