// Plays nights of a growing synthetic table through the real gate, and exits with 1 if the gate misses a target.
import { parseArgs } from 'node:util';
import { measure } from './measures.js';
import { PLAYS, play } from './play.js';
import { nightLine, report } from './report.js';

const USAGE = `npm run nights -- [--nights N] [--seed S] [--play ${Object.keys(PLAYS).join('|')}] [--json] [--verbose]`;

function readFlags() {
  const { values } = parseArgs({
    options: {
      nights: { type: 'string', default: '365' },
      seed: { type: 'string', default: '1' },
      play: { type: 'string' },
      json: { type: 'boolean' },
      verbose: { type: 'boolean' },
    },
  });
  if (!/^[1-9]\d*$/.test(values.nights)) throw new Error('--nights takes a whole number above 0.');
  if (!/^\d+$/.test(values.seed)) throw new Error('--seed takes a whole number.');
  if (values.play !== undefined && !Object.hasOwn(PLAYS, values.play))
    throw new Error(`No play is named "${values.play}".`);
  return { ...values, nights: Number(values.nights), seed: Number(values.seed) };
}

let flags;
try {
  flags = readFlags();
} catch (error) {
  console.error(`${error.message}\nUsage: ${USAGE}`);
  process.exit(2);
}

// So that an interrupted play still removes its folder.
const stop = new AbortController();
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => stop.abort(new Error('Interrupted.')));

const { nights, seed, json, verbose } = flags;
const outcomes = [];
for (const name of flags.play ? [flags.play] : Object.keys(PLAYS)) {
  const onNight = verbose ? (record) => console.error(nightLine(name, record)) : undefined;
  const records = await play(name, { nights, seed, onNight, signal: stop.signal });
  outcomes.push({ play: name, task: PLAYS[name].task, seed, ...measure(records), records });
  if (!json) console.log(report(outcomes.at(-1)));
}
if (json) console.log(JSON.stringify(outcomes, (_, value) => (value === Infinity ? 'Infinity' : value), 2));
process.exitCode = outcomes.some(({ misses }) => misses.length > 0) ? 1 : 0;
