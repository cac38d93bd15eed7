// Retrains on real histories, sound and with accidents, and exits with 1 if a target is missed. Linux only.
// npm run histories -- [seen|unseen|NAME…] [--effort LEVEL] [--by-time] [--accidents] [--seed S] [--verbose]
import { parseArgs } from 'node:util';
import { playAccidents } from './accidents.js';
import { playSound } from './sound.js';
import { readHistories } from './tables.js';

const { values: flags, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    effort: { type: 'string' },
    'by-time': { type: 'boolean' },
    accidents: { type: 'boolean' },
    seed: { type: 'string', default: '1' },
    verbose: { type: 'boolean' },
  },
});

const isWanted = ({ name, isSeen }) =>
  positionals.length === 0 || positionals.includes(name) || positionals.includes(isSeen ? 'seen' : 'unseen');
const histories = readHistories().filter(isWanted);
if (histories.length === 0) throw new Error(`No history is named ${positionals.join(' or ')}.`);

const misses = await (flags.accidents ? playAccidents : playSound)(histories, flags);
console.log(misses.length > 0 ? `Missed: ${misses.join('; ')}.` : 'All targets are met.');
process.exitCode = misses.length > 0 ? 1 : 0;
