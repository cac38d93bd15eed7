import type { TrainedModel } from '../../src/ml/trained-model.js';
import { openModel } from '../../src/model/open-model.js';
import type { RowDependence } from '../../src/model/probe.js';
import { stillProbed } from '../../src/model/row-dependence.js';
import { readUsage } from '../../src/model/usage.js';
import type { PieceBody } from '../stage-body.js';
import type { StageContext } from '../stage-context.js';
import { scoreRows } from '../stages/score.js';
import { mapBatch } from './batches.js';

/** Rows are parted only where that is known to change nothing. */
export const needsAllRows = (found?: RowDependence): boolean =>
  !found || found.across !== undefined || found.sorts === true;

/** What is known of the pinned model without trying it. Undefined where its own code has not been probed as it now runs. */
export async function knownDependence(context: StageContext, model: TrainedModel): Promise<RowDependence | undefined> {
  if (!model.rowByRow) return { across: 'says so' };
  if (!model.runsOwnCode) return {};
  const objects = context.stageCode.version?.objects;
  if (context.code !== objects?.modelCode) return undefined;
  return stillProbed((await readUsage(context.store, objects.usage))?.probed, context.config);
}

export const scorePiece: PieceBody<'scorePiece'> = async (context, { share }) => {
  const { ref, dependsOn } = await context.pinnedModel();
  if (needsAllRows(await knownDependence(context, await openModel(context, ref)))) return { pieces: 0 };
  return mapBatch(context, share, dependsOn, (pieceContext, piece) => scoreRows(pieceContext, ref, piece));
};
