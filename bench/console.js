// How long the console's pages take in a home with many runs: node bench/console.js [RUNS].
import { Project } from '../test/support/project.js';
import { fillHome } from './busy-home.js';
import { machine, median, seconds } from './support.js';

const runs = Number(process.argv[2] ?? 10_000);
const TARGET_MS = 300;
const project = new Project();

async function time(url) {
  const took = await seconds(async () => {
    const response = await fetch(url);
    const text = await response.text();
    if (!response.ok) throw new Error(`${url} gave ${response.status}: ${text.slice(-600)}`);
  });
  return Math.round(took * 1000);
}

/** A year of drift and of live accuracy, for the charts. */
function addHistory(name) {
  const store = (key, document) =>
    project.write(`.braise/store/${key}.json`, JSON.stringify({ formatVersion: 1, ...document }));
  for (let back = 0; back < 365; back++) {
    const at = new Date(Date.now() - back * 24 * 3600_000).toISOString();
    const inputs = Array.from({ length: 20 }, (_, i) => ({
      column: `c${i}`,
      distance: ((back * i) % 7) / 20,
      limit: 0.2,
    }));
    store(`drift/${name}/${at.replace(/\W/g, '')}`, { at, version: 1, rows: 1000, inputs, predictions: [] });
    const versions = [{ version: 1, rows: 1000, metrics: { RMSE: 10 + (back % 5) }, promised: { RMSE: 10 } }];
    store(`accuracy/${name}/days/${at.slice(0, 10)}`, { day: at.slice(0, 10), metric: 'RMSE', versions });
  }
}

try {
  await fillHome(project, runs);
  const all = await project.ok('runs', 'list');
  const { workflowId, model } = all[0];
  addHistory(model.name);
  const command = project.start('console', '--port', 0);
  const startup = await seconds(() => command.says(/Ready/));
  const [, url] = /Console: (\S+)/.exec(command.stderr);
  const paths = [
    '/',
    `/models/${model.name}`,
    `/models/${model.name}/compare`,
    '/runs',
    '/runs?status=held&page=200',
    `/runs/${encodeURIComponent(workflowId)}`,
    '/schedules',
    '/events',
  ];
  const table = {};
  for (const path of paths) {
    const first = await time(url + path);
    const later = [];
    for (let round = 0; round < 7; round++) later.push(await time(url + path));
    table[path] = { first, median: median(later), met: median(later) < TARGET_MS };
  }
  console.log(`${machine}. ${all.length} runs; in ms (target ${TARGET_MS}). It was ready in ${startup.toFixed(1)} s.`);
  console.table(table);
} finally {
  await project.dispose();
}
