// How long lists and `status` take in a home with many runs: node bench/listing.js [RUNS].
import { Project } from '../test/support/project.js';
import { fillHome } from './busy-home.js';
import { machine, median, seconds } from './support.js';

const runs = Number(process.argv[2] ?? 10_000);
const COMMANDS = [
  'status',
  'status --json',
  'runs list',
  'runs list --json',
  'runs show nightly',
  'schedule list',
  'models list',
];
const project = new Project();

async function time(words) {
  const times = [];
  for (let round = 0; round < 3; round++) {
    let stderr;
    times.push(await seconds(async () => ({ stderr } = await project.run(...words.split(' ')))));
    if (/✗|Warning/.test(stderr)) throw new Error(stderr);
  }
  return Number(median(times).toFixed(2));
}

try {
  const dev = await fillHome(project, runs);
  const table = {};
  for (const words of COMMANDS) table[words] = { 'with dev': await time(words) };
  await dev.stop();
  for (const words of COMMANDS) table[words]['without'] = await time(words);
  console.log(`${machine}. ${(await project.ok('runs', 'list')).length} runs; medians of 3, in seconds (target 1).`);
  console.table(table);
} finally {
  await project.dispose();
}
