// When the world jumps, and which night has which accident. The first night is always clean.
import { accidentsOf } from './accidents.js';
import { randomFor } from './random.js';

/** About four jumps a year, and an accident on one night in five. A shorter run is the start of a longer one. */
export function drawnCalendar({ seed, task, nights }) {
  const jumps = [];
  const gaps = randomFor(seed, 'jumps');
  for (let night = gaps.integer(30, 60); night <= nights; night += gaps.integer(70, 110)) jumps.push(night);

  const accidents = new Map();
  const random = randomFor(seed, 'accidents');
  const deck = [];
  for (let night = 2; night <= nights; night++) {
    if (deck.length === 0) deck.push(...random.shuffled(accidentsOf(task)));
    if (random.chance(0.2)) accidents.set(night, deck.pop());
  }
  return { jumps, accidents };
}

/** One jump and each accident once, evenly spaced, for a short stretch. */
export function packedCalendar({ seed, task, nights }) {
  const kinds = randomFor(seed, 'accidents').shuffled(accidentsOf(task));
  const gap = Math.floor((nights - 1) / kinds.length);
  return { jumps: [Math.ceil(nights / 3)], accidents: new Map(kinds.map((kind, at) => [1 + (at + 1) * gap, kind])) };
}
