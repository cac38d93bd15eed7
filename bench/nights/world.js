// Synthetic deliveries from a chain of stores. A delivery's delay is a weighted sum of terms, plus its store's effect,
// plus noise. The label is the minutes that it took, or whether it was late.
import { randomFor } from './random.js';

export const NUMBERS = ['distance', 'weight', 'price', 'traffic'];
export const CLASSES = { positive: 'late', negative: 'punctual' };
export const NOISE_MINUTES = 5;

const HISTORY_DAYS = 90;
const ROWS_A_DAY = [20, 40];
const FRESH_ROWS = 2000;
const FIRST_STORES = 40;
const DAYS_PER_NEW_STORE = 10;
const VEHICLES = ['van', 'van', 'van', 'bike', 'bike', 'car', 'car', 'scooter'];

/** Of the terms in `termsOf`. These and the next three are in units of the noise. */
const FIRST_WEIGHTS = [0, 1.2, 0.6, 0.3, 0.8, 0.4, 0.5];
const STORE_SPREAD = 0.5;
/** How far the weights move. A jump raises the RMSE of a model that was perfect by about half. */
const DRIFT_A_YEAR = 0.6;
const JUMP = 1.2;

export const dateOf = (night) => new Date(Date.UTC(2025, 0, night)).toISOString().slice(0, 10);
const rounded = (value) => Number(value.toFixed(2));

/** Each has a mean near 0 and a spread near 1, except for the constant. */
function termsOf({ distance, weight, price, traffic, vehicle }) {
  const far = Math.log(distance / 6) / 0.5;
  const busy = (traffic - 50) / 29;
  const slow = { van: 0.5, bike: 1, car: -1, scooter: -1.5 }[vehicle];
  return [1, far, (weight - 12) / 3, Math.log(price / 40) / 0.6, busy, far * busy, slow];
}

function direction(random) {
  const draws = FIRST_WEIGHTS.map(() => random.normal());
  return draws.map((draw) => draw / Math.hypot(...draws));
}

export class World {
  #storeEffects = new Map();

  /** `jumps` are nights. The rows of a jump's night are the first to follow the new relation. */
  constructor({ seed, task, jumps }) {
    Object.assign(this, { seed, task, jumps, rows: [], night: -HISTORY_DAYS });
    while (this.night < 0) this.advance();
  }

  /** Adds a day's rows to the clean table. */
  advance() {
    this.night++;
    const random = randomFor(this.seed, 'rows', this.night);
    const weights = this.#weights();
    for (let left = random.integer(...ROWS_A_DAY); left > 0; left--) {
      const row = this.#delivery(random, this.rows.length + 1, this.#openStore(random));
      this.rows.push({ ...row, outcome: this.#label(random, this.#expected(row, weights)) });
    }
  }

  /** Unlabelled rows of tonight's world, and the true mean of each one's label, or its true chance of being late. */
  fresh(shareOfNewStores) {
    const random = randomFor(this.seed, 'fresh', this.night);
    const weights = this.#weights();
    const rows = Array.from({ length: FRESH_ROWS }, (_, at) => {
      const store = random.chance(shareOfNewStores) ? `S${random.integer(1000, 9999)}` : this.#openStore(random);
      return this.#delivery(random, this.rows.length + 1 + at, store);
    });
    return { rows, truth: rows.map((row) => this.#expected(row, weights)) };
  }

  #weights() {
    const moves = [
      [(DRIFT_A_YEAR * this.night) / 365, direction(randomFor(this.seed, 'drift'))],
      ...this.jumps.filter((at) => at <= this.night).map((at) => [JUMP, direction(randomFor(this.seed, 'jump', at))]),
    ];
    return FIRST_WEIGHTS.map((first, term) => moves.reduce((sum, [size, way]) => sum + size * way[term], first));
  }

  #openStore(random) {
    return `S${random.integer(1, FIRST_STORES + Math.floor((this.night + HISTORY_DAYS) / DAYS_PER_NEW_STORE))}`;
  }

  /** Distances and prices creep up by some percent a year. `packer` has no effect, and the recipe does not read it. */
  #delivery(random, id, store) {
    const years = this.night / 365;
    return {
      id,
      date: dateOf(this.night),
      store,
      vehicle: random.pick(VEHICLES),
      distance: rounded(6 * Math.exp(0.5 * random.normal() + 0.08 * years)),
      weight: rounded(Math.max(0.1, 12 + 3 * random.normal())),
      price: rounded(40 * Math.exp(0.6 * random.normal() + 0.05 * years)),
      traffic: rounded(100 * random.uniform()),
      packer: `P${random.integer(1, 8)}`,
    };
  }

  #storeEffect(store) {
    const known = this.#storeEffects;
    if (!known.has(store)) known.set(store, STORE_SPREAD * randomFor(this.seed, 'store', store).normal());
    return known.get(store);
  }

  #expected(row, weights) {
    const delay = termsOf(row).reduce((sum, term, at) => sum + term * weights[at], this.#storeEffect(row.store));
    return this.task === 'regression' ? 70 + NOISE_MINUTES * delay : 1 / (1 + Math.exp(-1.7 * delay));
  }

  #label(random, expected) {
    if (this.task === 'regression') return rounded(expected + NOISE_MINUTES * random.normal());
    return random.chance(expected) ? CLASSES.positive : CLASSES.negative;
  }
}
