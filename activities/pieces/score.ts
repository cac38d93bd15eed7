import { openModel } from '../../src/model/open-model.js';
import type { PieceBody } from '../stage-body.js';
import { scoreRows } from '../stages/score.js';
import { mapShare } from './shares.js';

export const scorePiece: PieceBody<'scorePiece'> = async (context, { share }) => {
  const { ref, dependsOn } = await context.pinnedModel();
  if (!(await openModel(context, ref)).rowByRow) return { pieces: 0 };
  return mapShare(context, share, dependsOn, (own, piece) => scoreRows(own, ref, piece));
};
