import type { Promotion, RunResult, ScoreInput } from '../src/contracts/runs.js';
import type { Loaded, StageOutput } from '../src/contracts/stages.js';
import { Approval, type Answer } from './approval.js';
import { hasPatch } from './patches.js';
import { Run } from './run.js';
import { scoreData } from './score.js';
import { count } from './story.js';
import { fit, readTrainingData, trainModel, type Trained, type TrainingData } from './train.js';

const MAX_REMATCHES = 3;

type Comparison = StageOutput<'compare'>;

/** train → compare with the champion → ask a person → promote or hold → score. Some are optional. */
export async function retrainWorkflow(input: ScoreInput): Promise<RunResult> {
  const run = Run.begin('retrain', input);
  const approval = new Approval(input);
  const score = async (model?: number): Promise<void> => {
    const scoring = { ...input, model };
    await run.turnToScoring(scoring);
    await scoreData(run, scoring);
  };
  const retrainAndScore = async (): Promise<void> => {
    const promotion = await retrainOn(run, undefined, approval);
    run.note({ promotion });
    if (!run.hasEvents) await run.notify('running', 'promoted');

    if (!run.prepared.retrain?.score) return;
    if (promotion.champion !== undefined) return score(promotion.champion);
    run.raise('no champion', 'Nothing was scored, because no version has passed the gate.');
  };
  // Whoever waits for the scored rows should not go without them because training failed.
  const scoreAnyway = async (): Promise<void> => {
    if (run.state.header.task === 'train' && wasToScore(run, input)) await score();
  };
  return run.complete(input, retrainAndScore, scoreAnyway);
}

/** @internal Trains a challenger, and decides on it. Without `loaded` rows, it loads them. */
export async function retrainOn(run: Run, loaded?: Loaded, approval?: Approval): Promise<Promotion> {
  const data = await readTrainingData(run, loaded);
  return unchanged(data) ?? challenge(run, data, approval);
}

function wasToScore({ state: { prepared } }: Run, { config, overrides }: ScoreInput): boolean {
  const asked = { ...config, ...overrides }['retrain.score'];
  return prepared?.retrain?.score ?? /^"?(true|yes|on|1)"?$/i.test(JSON.stringify(asked ?? false));
}

function unchanged({ checked: { sameAs, live } }: TrainingData): Promotion | undefined {
  if (sameAs === undefined) return undefined;
  const reason = `The data, code and config are unchanged since version ${sameAs}, so nothing was trained.`;
  return { promoted: false, skipped: true, reason, champion: live };
}

function compare(run: Run, data: TrainingData, { test, registered, forecast }: Trained): Promise<Comparison> {
  const { model, tested, trainingKeys, usage, cases } = registered.objects;
  const tables = { loaded: data.loaded.data, data: data.transformed.data, test };
  const input = {
    ...tables,
    model: tested ?? model,
    isRefitted: tested !== undefined,
    trainingKeys,
    usage,
    cases,
    changes: data.checked.changes,
    forecast,
  };
  return run.stage('compare', `Compare on ${count(test.rows, 'row')}`, input);
}

function reasonFor(version: number, compared: number, { passed, because }: Comparison): string {
  if (version === compared) return `Version ${version} is ${passed ? 'promoted' : 'held'}: ${because}.`;
  return `Version ${version} is promoted, as version ${compared} refitted on all rows: ${because}.`;
}

async function challenge(run: Run, data: TrainingData, approval?: Approval): Promise<Promotion> {
  const challenger = await trainModel(run, data);
  const compared = challenger.id.version;
  if (!run.prepared.retrain) throw new Error('A retraining was prepared without its settings.');
  const { approvalMs, refit } = run.prepared.retrain;
  let verdict = await compare(run, data, challenger);
  if (verdict.passed && approval && approvalMs)
    verdict = await askPerson(run, approval, challenger, verdict, approvalMs);
  const hasAllRows = challenger.forecast ?? challenger.registered.objects.tested;
  const candidate = verdict.passed && refit && !hasAllRows ? await refitOnAll(run, data, challenger) : compared;

  for (let round = 0; ; round++) {
    const { passed, rival, cause } = verdict;
    const version = passed ? candidate : compared;
    const decision = {
      run: run.state.header,
      version,
      passed,
      rival,
      cause,
      round,
      reason: reasonFor(version, compared, verdict),
    };
    const { overtaken, ...promotion } = await run.call(
      'decide',
      `${passed ? 'Promote' : 'Hold'} version ${version}`,
      decision,
    );
    // Another run's model went live meanwhile, and is the one to beat now.
    if (!overtaken || round === MAX_REMATCHES || !hasPatch('rematch')) return promotion;
    verdict = await compare(run, data, challenger);
  }
}

function describeAnswer(answer: Answer | undefined): string {
  if (!answer) return 'but nobody approved it in time';
  const outcome = answer.approved ? 'and it was approved' : 'but it was rejected';
  return answer.note ? `${outcome} (${answer.note})` : outcome;
}

async function askPerson(
  run: Run,
  approval: Approval,
  { id }: Trained,
  verdict: Comparison,
  timeoutMs: number,
): Promise<Comparison> {
  const reason = `Version ${id.version} waits for approval: ${verdict.because}.`;
  const answer = await approval
    .ask(reason, timeoutMs, async () => {
      run.note({ promotion: { promoted: false, waiting: true, reason, champion: verdict.rival } });
      await run.record('running');
      await run.notify('running', 'waiting');
    })
    .finally(() => run.note({ promotion: undefined }));
  // Record the run again, or it would be listed as waiting for an answer until it ends.
  if (run.hasEvents) await run.record('running');
  const because = `${verdict.because}, ${describeAnswer(answer)}`;
  return { ...verdict, passed: answer?.approved ?? false, because, cause: answer ? undefined : 'unsettled' };
}

/** Up to format 2, a refit followed the verdict and was a version of its own. Only an open run of then comes here. */
async function refitOnAll(run: Run, { transformed: { data } }: TrainingData, challenger: Trained): Promise<number> {
  const { registered, choice, id } = challenger;
  const objects = { ...registered.objects, ...(await fit(run, data, { choice })) };
  const refit = { of: id.version, data };
  const { model } = await run.stage('register', 'Register the refitted model', {
    ...registered,
    objects,
    rows: data.rows,
    refit,
  });
  run.note({ model });
  return model.version;
}
