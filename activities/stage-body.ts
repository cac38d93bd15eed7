import type { StageName, Stages } from '../src/contracts/runs.js';
import type { StageContext } from './stage-context.js';

/** What a stage does in the child process. It adds how many `rows` it dealt with, or that it was `idle`. */
export type StageBody<Name extends StageName> = (
  context: StageContext,
  input: Stages[Name]['input'],
) => Promise<Stages[Name]['output'] & { rows?: number; idle?: boolean }>;
