import { plural } from '../../../src/base/text.js';
import type { RunResult } from '../../../src/contracts/runs.js';
import { runUrl } from '../../control/ui-link.js';
import { factsOf, formatFacts } from './format.js';
import { BRAISE, print, printJson, say, warn } from './print.js';

/** Tells how a run ended, and gives the exit code for that. */
export function reportResult(
  result: RunResult,
  { json, ui, uiIsUp }: { json?: boolean; ui?: string; uiIsUp?: boolean },
): number {
  const { status, workflowId, error, warnings = [] } = result;
  for (const warning of warnings) warn(warning);
  if (error) say(`✗ ${error.stage} failed: ${error.message}`);
  if (error && result.output) say(`The champion still scored ${plural(result.output.rows, 'row')}.`);
  if (status === 'cancelled') say(`The run ${workflowId} was cancelled.`);
  if (json) printJson(result);
  else if (status === 'running') print(workflowId);
  else if (status === 'completed') {
    const where = ui && runUrl(ui, workflowId) + (uiIsUp ? '' : `  (after "${BRAISE} dev")`);
    print(`\n${formatFacts([...factsOf(result), ['Run', workflowId], ['Temporal UI', where]])}`);
  }
  return status === 'completed' || status === 'running' ? 0 : 1;
}
