import type { PieceActivity, PieceTypes } from '../src/contracts/pieces.js';
import type { StageInput, StageName, StageOutput } from '../src/contracts/stages.js';
import type { StageContext } from './stage-context.js';

/** What a stage does in the child process. It adds how many `rows` it dealt with, or that it was `idle`. */
export type StageBody<Name extends StageName> = (
  context: StageContext,
  input: StageInput<Name>,
) => Promise<StageOutput<Name> & { rows?: number; idle?: boolean }>;

export type PieceBody<Name extends PieceActivity> = (
  context: StageContext,
  input: PieceTypes[Name]['input'],
) => Promise<PieceTypes[Name]['output'] & { rows?: number }>;
