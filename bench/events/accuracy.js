// Trains on the start of each real log, and judges the model at later cut-offs by labels that pandas made.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Project, root } from '../../test/support/project.js';
import { python, withSession, work } from '../support.js';

const folder = join(work, 'events');
const FEATURE_STAGES = ['events', 'cutoff', 'cases'];

const geometricMean = (values) => Math.exp(values.reduce((sum, value) => sum + Math.log(value), 0) / values.length);
const rounded = (value) => Number(value.toPrecision(4));

/** The peers take long, so their answers are kept. Delete the folder to time them anew. */
function readQuestions() {
  const list = join(folder, 'questions.jsonl');
  if (!existsSync(list)) {
    mkdirSync(folder, { recursive: true });
    const args = [join(root, 'bench/peers/events.py'), folder, join(root, 'node_modules/vega-datasets/data')];
    writeFileSync(list, execFileSync(python('events'), args));
  }
  return readFileSync(list, 'utf8').trim().split('\n').map(JSON.parse);
}

/** 1 - AUROC, from the mean rank of the true cases, or else the MAE. `total` is the sum of the predictions, to that of the labels. */
function errorOf({ name, isYesOrNo }, scoredFile) {
  const missed = `1 - (avg(rank) filter (label = 1) - (sum(label) + 1) / 2) / sum(1 - label)`;
  return withSession(async (session) => {
    const truth = session.read(join(folder, `${name}-truth.csv`));
    const value = isYesOrNo ? 'probability_true' : 'prediction';
    const scored = session.read(scoredFile).select('who', 'as_of::DATE as time', `${value} as value`);
    const both = truth
      .join(scored, ['who', 'time'])
      .withColumn('rank', 'rank() over (order by value) + (count(*) over (partition by value) - 1) / 2');
    const counts = await Promise.all([truth, scored, both].map((table) => table.count()));
    if (new Set(counts).size > 1) throw new Error(`The cases of ${name} are not those of the peers: ${counts}.`);
    const error = isYesOrNo ? missed : 'avg(abs(value - label))';
    return (await both.select(`${error} as error`, 'sum(value) / sum(label) as total').collect())[0];
  });
}

async function answer(question, settings) {
  const { name, label, horizon, asOf, byHand, featuretools } = question;
  const [known, all] = ['known', 'all'].map((part) => join(folder, `${name}-${part}.csv`));
  const project = new Project();
  try {
    const asked = ['--entity', 'who', '--time', 'time', '--horizon', `${horizon}d`, '--label', label];
    const trained = await project.ok('train', '--data', known, ...asked, '--name', 'model', ...settings);
    const scored = await project.ok('score', 'model', '--data', all, '--as-of', asOf, '--out', 'scored.parquet');
    const { error, total } = await errorOf(question, project.path('scored.parquet'));
    const secondsOf = (stages) => stages.reduce((sum, { seconds }) => sum + seconds, 0);
    const seconds = secondsOf(
      [...trained.stages, ...scored.stages].filter((stage) => FEATURE_STAGES.includes(stage.name)),
    );
    const best = byHand.error < featuretools.error ? byHand : featuretools;
    return {
      unseen: question.isUnseen,
      Braise: rounded(error),
      'by hand': rounded(byHand.error),
      Featuretools: rounded(featuretools.error),
      ratio: rounded(error / best.error),
      'to plain': rounded(error / Math.min(byHand.plainError, featuretools.plainError)),
      total: rounded(total),
      "peer's total": rounded(best.total),
      'cut-offs': `${trained.cases.cutOffs.length + asOf.length} / ${question.peerCutOffs}`,
      'features s': rounded(seconds),
      'Featuretools s': rounded(featuretools.seconds),
      'time ratio': rounded(seconds / featuretools.seconds),
      'train s': rounded(secondsOf(trained.stages)),
      warnings: (trained.warnings?.length ?? 0) + (scored.warnings?.length ?? 0),
    };
  } finally {
    await project.dispose();
  }
}

export async function accuracy({ only, settings }) {
  const byName = {};
  for (const question of readQuestions().filter(({ name }) => only.test(name)))
    byName[question.name] = await answer(question, settings);
  console.table(byName);
  for (const isUnseen of [false, true]) {
    const rows = Object.values(byName).filter(({ unseen }) => unseen === isUnseen);
    if (rows.length === 0) continue;
    const [ratios, plain, times] = ['ratio', 'to plain', 'time ratio'].map((column) => rows.map((row) => row[column]));
    const range = (values) => `${geometricMean(values).toFixed(3)}, at worst ${Math.max(...values).toFixed(3)}`;
    console.log(
      `${isUnseen ? 'Unseen' : 'Tuned on'}: error ${range(ratios)}; to the default objective ${range(plain)}; time for the features ${range(times)}.`,
    );
  }
}
