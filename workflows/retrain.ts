import type { Promotion, RunResult, ScoreInput } from '../src/contracts/runs.js';
import type { StageOutput } from '../src/contracts/stages.js';
import { Approval, type Answer } from './approval.js';
import { Run } from './run.js';
import { scoreData } from './score.js';
import { count } from './story.js';
import { fit, readTrainingData, trainModel, type Trained, type TrainingData } from './train.js';

type Verdict = StageOutput<'compare'>;

/** train → compare with the champion → ask a person → refit → promote or hold → score. Some are optional. */
export async function retrainWorkflow(input: ScoreInput): Promise<RunResult> {
  const run = Run.begin('retrain', input);
  const approval = new Approval();
  return run.complete(input, async () => {
    const data = await readTrainingData(run);
    const promotion = unchanged(data) ?? (await challenge(run, data, approval));
    run.note({ promotion });
    if (promotion.promoted) await run.notify('promoted', promotion.reason);

    if (!run.prepared.retrain?.score) return;
    if (promotion.champion === undefined)
      return run.warn('Nothing was scored, because no version has passed the gate.');
    const scoring = { ...input, model: promotion.champion };
    await run.turnToScoring(scoring);
    await scoreData(run, scoring);
  });
}

function unchanged({ checked: { sameAs, live } }: TrainingData): Promotion | undefined {
  if (sameAs === undefined) return undefined;
  const reason = `The data, code and config are unchanged since version ${sameAs}, so nothing was trained.`;
  return { promoted: false, skipped: true, reason, champion: live };
}

async function challenge(run: Run, data: TrainingData, approval: Approval): Promise<Promotion> {
  const challenger = await trainModel(run, data);
  const { model, trainingKeys } = challenger.registered.objects;
  let verdict: Verdict = await run.stage('compare', `Compare on ${count(challenger.test.rows, 'row')}`, {
    loaded: data.loaded.data,
    data: data.transformed.data,
    test: challenger.test,
    model,
    trainingKeys,
  });
  const { approvalMs, refit } = run.prepared.retrain!;
  if (verdict.passed && approvalMs) verdict = await askPerson(run, approval, challenger, verdict, approvalMs);

  const { passed, because, rival } = verdict;
  const compared = challenger.id.version;
  const version = passed && refit ? await refitOnAll(run, data, challenger) : compared;
  const reason =
    version === compared
      ? `Version ${version} is ${passed ? 'promoted' : 'held'}: ${because}.`
      : `Version ${version} is promoted, as version ${compared} refitted on all rows: ${because}.`;
  const decision = { run: run.state.header, version, passed, rival, reason };
  return run.call('decide', `${passed ? 'Promote' : 'Hold'} version ${version}`, decision);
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
  verdict: Verdict,
  timeoutMs: number,
): Promise<Verdict> {
  const reason = `Version ${id.version} waits for approval: ${verdict.because}.`;
  const answer = await approval
    .ask(reason, timeoutMs, async () => {
      run.note({ promotion: { promoted: false, waiting: true, reason, champion: verdict.rival } });
      await run.record('running');
      await run.notify('waiting', reason);
    })
    .finally(() => run.note({ promotion: undefined }));
  const because = `${verdict.because}, ${describeAnswer(answer)}`;
  return { ...verdict, passed: answer?.approved ?? false, because };
}

async function refitOnAll(run: Run, { transformed: { data } }: TrainingData, challenger: Trained): Promise<number> {
  const { registered, choice, id } = challenger;
  const objects = { ...registered.objects, ...(await fit(run, data, choice)) };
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
