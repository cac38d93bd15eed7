import { listNames, plural } from '../../../src/base/text.js';
import type { RunResult } from '../../../src/contracts/runs.js';
import { describeEvent, type ControlEvent } from '../../control/events.js';
import { runUrl } from '../../control/ui-link.js';
import { formatBacktest } from './backtest.js';
import { factsOf, formatFacts } from './format.js';
import { BRAISE, print, printJson, say, shellWord, warn } from './print.js';

function summaryOf({ text, columns = [] }: NonNullable<RunResult['summary']>, result: RunResult): string {
  const { model, live, promotion, output } = result;
  const lines = [text, columns.length > 0 && `What matters most: ${listNames(columns)}.`];
  if (model && !promotion && !output) {
    const version = live === false ? ` --model ${model.version}` : '';
    lines.push(
      `Next: ${BRAISE} score ${shellWord(model.name)}${version} --data NEW.csv --out scored.csv${columns.length > 0 ? ' --explain 3' : ''}`,
    );
  }
  return lines.filter(Boolean).join('\n');
}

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
    if (result.backtest) print(`\n${formatBacktest(result.backtest)}`);
    print(`\n${formatFacts([...factsOf(result), ['Run', workflowId], ['Temporal UI', where]])}`);
    if (result.backtest) print(`\nFor each reason and warning: ${BRAISE} runs report ${shellWord(workflowId)}`);
    if (result.summary) print(`\n${summaryOf(result.summary, result)}`);
  }
  return status === 'completed' || status === 'running' ? 0 : 1;
}

export function showEvent(event: ControlEvent): void {
  if (event.type === 'warning') warn(event.message);
  else say(describeEvent(event, BRAISE));
}

/** `isServed` says that `braise dev` is up, and `isHeld` that the same command would continue the run. */
export function reportInterruption(
  result: RunResult,
  { json, isServed, isHeld }: { json?: boolean; isServed: boolean; isHeld: boolean },
): void {
  const id = shellWord(result.workflowId);
  const fate = isServed ? `"${BRAISE} dev" goes on with it` : `"${BRAISE} dev" or a worker would finish it`;
  say(`\nInterrupted. The run ${id} is kept: ${fate}, and a model that it makes for the registry may go live.`);
  say(isHeld ? '  To continue it, run the same command again.' : `  To follow it:  ${BRAISE} runs watch ${id}`);
  say(`  To cancel it:  ${BRAISE} runs cancel ${id}`);
  if (json) printJson(result);
}
