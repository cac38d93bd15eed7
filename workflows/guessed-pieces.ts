// Only for runs that `isGuessed` finds in patches.ts. They sent each batch on as soon as it was loaded, on the guess that
// the table's types would stand. Such a result, or its failure, counts only once `Pieces` asks for it again.
import { ActivityFailure, isCancellation } from '@temporalio/workflow';
import type { Ref } from '../src/contracts/values.js';
import type { GuessedSpread } from './patches.js';
import { inLanes, type PieceActivities } from './piece-activities.js';

/** Ends with the last batch's load, while the last batches may still be being scored. */
export function loadAndSendAhead(activities: PieceActivities, spread: GuessedSpread, flows: boolean): Promise<unknown> {
  const { plan, shares: batches, lanes, schema, mayScoreEarly } = spread;
  let isAsGuessed = true;
  let hasFailed = false;
  let left = batches;

  const sendAhead = async (batch: Ref, index: number): Promise<void> => {
    try {
      const { trace, isIdle } = await activities.trace(schema);
      if (!trace && !isIdle) return;
      const transformed = trace ? (await activities.transform(trace, batch, index, batches)).share : batch;
      if (mayScoreEarly && !hasFailed) await activities.score(transformed, index, batches);
    } catch (error) {
      if (!(error instanceof ActivityFailure) || isCancellation(error)) throw error;
      hasFailed = true;
    }
  };
  return new Promise((resolve, reject) => {
    const lane = async (index: number): Promise<void> => {
      const { share: batch } = isAsGuessed ? await activities.load(plan, index, batches) : {};
      isAsGuessed &&= batch !== undefined;
      if (--left === 0) resolve(undefined);
      if (batch && flows && isAsGuessed && !hasFailed) await sendAhead(batch, index);
    };
    inLanes(batches, lane, lanes).catch(reject);
  });
}
