// The activities that do a stage's work on one batch of a table's pieces. Their bodies are in activities/pieces/.
// Histories hold a batch under the key `share`, so that key stays.
import type { Ref } from './values.js';

export interface PieceTypes {
  /** It gives no batch where the pieces are not as their first rows suggested. The `load` stage then finds out why. */
  loadPiece: { input: { plan: Ref; index: number }; output: { share?: Ref } };
  /** It gives no trace where the transformer looks across rows, and `isIdle` where there is none. */
  traceTransformer: { input: { schema: Ref }; output: { trace?: Ref; isIdle?: boolean } };
  transformPiece: { input: { trace: Ref; share: Ref }; output: { share: Ref } };
  /** It gives no batch where the model looks across rows. */
  scorePiece: { input: { share: Ref }; output: { share?: Ref; pieces: number } };
}

export type PieceActivity = keyof PieceTypes;

/** The stage whose limits and code each has, and whose name its failure. */
export const PIECE_STAGES = {
  loadPiece: 'load',
  traceTransformer: 'transform',
  transformPiece: 'transform',
  scorePiece: 'score',
} as const satisfies Record<PieceActivity, string>;

/** The stage that an activity is, or does part of. */
export function stageOf(activity: string): string {
  return Object.hasOwn(PIECE_STAGES, activity) ? PIECE_STAGES[activity as PieceActivity] : activity;
}
