// Each job beside its peer: npm run bench -- [flights] [daily] [fixed] [kernels] [retail] [commands] [--rounds N] [--spark]. Linux only.
import { parseArgs } from 'node:util';
import { kernels } from './kernels.js';
import { machine } from './support.js';
import { commands, daily, fixed, flights, retail } from './whole-jobs.js';

const GROUPS = { flights, daily, fixed, kernels, retail, commands };
const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { rounds: { type: 'string', default: '3' }, spark: { type: 'boolean' } },
});
const unknown = positionals.find((name) => !(name in GROUPS));
if (unknown) throw new Error(`There is no benchmark "${unknown}". Choose from ${Object.keys(GROUPS).join(', ')}.`);

console.log(`${machine}. Medians of ${values.rounds} alternating rounds, in seconds.`);
const results = [];
for (const name of positionals.length > 0 ? positionals : Object.keys(GROUPS)) {
  console.error(`Running ${name}…`);
  results.push(await GROUPS[name](Number(values.rounds), values));
}
console.table(Object.fromEntries(results.flatMap(({ rows }) => rows)));
console.log(results.flatMap(({ notes }) => notes).join('\n'));
