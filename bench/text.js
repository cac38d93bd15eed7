// The memory that "braise train" takes for 100,000 synthetic documents at 2^18 features: node bench/text.js. Linux only.
import { readFileSync } from 'node:fs';
import { Project } from '../test/support/project.js';
import { machine, seconds } from './support.js';

const [DOCUMENTS, WORDS, VOCABULARY] = [100_000, 100, 200_000];
const RECIPE = `import { HashingTF, IDF, LogisticRegression, Pipeline, RegexTokenizer, defineRecipe } from 'braise';
export default defineRecipe({
  name: 'text',
  featurePipeline: {
    createPipeline: () => new Pipeline([
      new RegexTokenizer({ inputCol: 'text', outputCol: 'words' }),
      new HashingTF({ inputCol: 'words', outputCol: 'counts', numFeatures: 2 ** 18 }),
      new IDF({ inputCol: 'counts', outputCol: 'features' }),
    ]),
  },
  pipeline: { apply: () => new Pipeline([new LogisticRegression({ regParam: 0.1 })]) },
});`;

let seed = 12_345;
const random = () => (seed = (seed * 48271) % 2147483647) / 2147483647;

/** Word frequencies follow Zipf's law, and one word in ten leans towards the label. */
function document() {
  const label = Number(random() < 0.5);
  const word = () =>
    random() < 0.1 ? `mood${Math.floor(random() * 60) + label * 30}` : `w${Math.floor(VOCABULARY ** random())}`;
  return `${Array.from({ length: WORDS }, word).join(' ')},${label}`;
}

function kilobytes(pid, key) {
  try {
    return Number(new RegExp(`${key}:\\s*(\\d+)`).exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1] ?? 0);
  } catch {
    return 0;
  }
}

const project = new Project();
try {
  project.write('recipe.ts', RECIPE);
  project.write('documents.csv', ['text,label', ...Array.from({ length: DOCUMENTS }, document)].join('\n'));
  let [largest, together, result] = [0, 0];
  const watch = setInterval(() => {
    const pids = project.processes().map(({ pid }) => pid);
    largest = Math.max(largest, ...pids.map((pid) => kilobytes(pid, 'VmHWM')));
    together = Math.max(
      together,
      pids.reduce((sum, pid) => sum + kilobytes(pid, 'VmRSS'), 0),
    );
  }, 100).unref();
  // All rows are trained on, bar a few to show that the model works.
  const time = await seconds(
    async () =>
      (result = await project.ok(
        'train',
        'recipe.ts',
        '--data',
        'documents.csv',
        '--set',
        'evaluation.trainRatio=0.995',
      )),
  );
  clearInterval(watch);
  const megabytes = (size) => `${Math.round((size * 1024) / 1e6)} MB`;
  console.log(
    `${machine}\n${result.split.train} documents of ${WORDS} words in ${time.toFixed(1)} s, accuracy ${result.metrics.ACCURACY.toFixed(3)}`,
  );
  console.log(
    `Peak of the largest process: ${megabytes(largest)}. Of all together, Temporal's server included: ${megabytes(together)}.`,
  );
} finally {
  await project.dispose();
}
