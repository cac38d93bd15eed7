// The time of predict on one row, for no-code models of tables from vega-datasets: node bench/predict.js
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { loadModel } from '../dist/index.js';
import { Project, root } from '../test/support/project.js';
import { machine, median } from './support.js';

const CALLS = 3000;
const TABLES = [
  ['penguins.json', 'Species'],
  ['movies.json', 'IMDB Rating'],
  ['movies.json', 'Major Genre'],
  ['flights-20k.json', 'delay'],
];

console.log(
  `${machine}\n\n| Table | Label | Stages | Trees | Median | 99th percentile |\n| --- | --- | --: | --: | --: | --: |`,
);
const project = new Project();
try {
  for (const [table, label] of TABLES) {
    const file = join(root, 'node_modules/vega-datasets/data', table);
    await project.ok('train', '--data', file, '--label', label, '--name', 'timed');
    const model = await loadModel('timed', { home: project.home });
    const rows = JSON.parse(readFileSync(file, 'utf8'));
    const times = [];
    for (let call = 0; call < CALLS; call++) {
      const start = performance.now();
      await model.predict([rows[call % rows.length]]);
      times.push(performance.now() - start);
    }
    const trees = model.stages.at(-1).scorer.forests()[0].roots.length;
    const spread = [median(times), times.sort((a, b) => a - b)[Math.floor(CALLS * 0.99)]].map(
      (time) => `${time.toFixed(2)} ms`,
    );
    console.log(`| ${[table, label, model.stages.length, trees, ...spread].join(' | ')} |`);
  }
} finally {
  await project.dispose();
}
