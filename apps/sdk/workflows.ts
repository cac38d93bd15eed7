// braise/workflows: for starting Braise's workflows from your own. It is safe to import inside a workflow.
export { approveSignal, rejectSignal } from '../../workflows/approval.js';
export * from '../../workflows/index.js';
export { taskQueueOf } from '../../src/base/names.js';
export type { RunInput, RunResult, ScoreInput } from '../../src/contracts/runs.js';
