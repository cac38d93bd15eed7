// Which run a person means by a word.
import { NAME_PATTERN } from '../../src/base/names.js';
import { outcomeOf, SEARCH_KEYS } from '../../src/contracts/events.js';
import { RunLog } from '../../src/registry/runs.js';
import type { Control } from './control.js';
import { modelOf } from './schedule.js';

interface Start {
  workflowId: string;
  at: number;
}

async function ticksOf(control: Control, name: string): Promise<Start[]> {
  const book = await control.schedules();
  const ofModel = control.scheduleNotes.list().filter((schedule) => modelOf(schedule) === name);
  const starts: Start[] = [];
  for (const id of new Set([name, ...ofModel.map((schedule) => schedule.id)])) {
    const tick = (await book.inspect(id))?.info.recentActions.at(-1);
    if (tick) starts.push({ workflowId: tick.action.workflow.workflowId, at: tick.takenAt.getTime() });
  }
  return starts;
}

async function openRunsOf(control: Control, name: string): Promise<Start[]> {
  const { client, calls } = await control.runs();
  const query = `${SEARCH_KEYS.model.name} = "${name}" AND ExecutionStatus = "Running"`;
  const list = async (): Promise<Start[]> => {
    const starts: Start[] = [];
    for await (const { workflowId, startTime } of client.workflow.list({ query }))
      starts.push({ workflowId, at: startTime.getTime() });
    return starts;
  };
  // A namespace may lack the attribute.
  return calls.make(list).catch(() => []);
}

/** A run has no record until a worker takes it up, so Temporal is asked too. */
async function latestOf(control: Control, log: RunLog, name: string): Promise<string | undefined> {
  const recorded = await log.newest(1, (record) => [record.name, record.schedule].includes(name));
  const starts = [
    ...recorded.map(({ result, startedAt }) => ({ workflowId: result.workflowId, at: Date.parse(startedAt) })),
    ...(await ticksOf(control, name)),
    ...(await openRunsOf(control, name)),
  ];
  return starts.sort((a, b) => b.at - a.at).at(0)?.workflowId;
}

/** The ID of the run with this ID, or else of a model's or schedule's latest, or else of the one whose ID ends so. */
export async function whichRun(control: Control, word: string): Promise<string> {
  const log = new RunLog(control.store());
  if ((await log.has(word)) || (await (await control.runs()).describe(word))) return word;
  const latest = NAME_PATTERN.test(word) ? await latestOf(control, log, word) : undefined;
  return latest ?? (await log.require(word)).result.workflowId;
}

/** For an answer. A model goes on scoring while its challenger waits, so the run that waits need not be its latest. */
export async function whichWaitingRun(control: Control, word: string): Promise<string> {
  const log = new RunLog(control.store());
  const waiting = (await log.open()).find(
    ({ name, schedule, result }) => [name, schedule].includes(word) && outcomeOf(result) === 'waiting',
  );
  return waiting && !(await log.has(word)) ? waiting.result.workflowId : whichRun(control, word);
}
