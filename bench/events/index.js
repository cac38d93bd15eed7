// Models of events: npm run bench:events -- [accuracy] [scale] [--only NAME] [--set KEY=VALUE]. Linux only.
import { parseArgs } from 'node:util';
import { machine } from '../support.js';
import { accuracy } from './accuracy.js';
import { scale } from './scale.js';

const GROUPS = { accuracy, scale };
const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { only: { type: 'string', default: '' }, set: { type: 'string', multiple: true, default: [] } },
});
const unknown = positionals.find((name) => !(name in GROUPS));
if (unknown) throw new Error(`There is no benchmark "${unknown}". Choose from ${Object.keys(GROUPS).join(', ')}.`);

console.log(machine);
const flags = { only: new RegExp(values.only), settings: values.set.flatMap((setting) => ['--set', setting]) };
for (const name of positionals.length > 0 ? positionals : Object.keys(GROUPS)) await GROUPS[name](flags);
