import { softmax } from '../learners.js';
import { draw } from '../random.js';
import type { Loss } from './objectives.js';
import { arraysOf, type Shard } from './shard.js';

const MAX_ROWS = 2000;
/** Bounds the rows times the classes. */
const MAX_SCORES = 100_000;

/** @internal Some training rows, each predicted by trees that did not learn from it, as they were at their best round. */
export interface HeldOut {
  /** For a classifier, positions among the classes. */
  labels: Float64Array;
  /** One array for each forest: the prediction in the label's units, or the probability of the forest's class. */
  predictions: Float64Array[];
}

/** Follows the scores of an evenly spread sample of the held-out rows. It does not depend on how rows are sharded. */
export class HeldOutSample {
  /** For each output, in the shards' units. */
  readonly scores: Float32Array[];
  private readonly labels: Float64Array;
  /** For each member and shard: a place in the sample, then that row's place in the shard, and so on. */
  private readonly places: number[][][];

  /** A row is held out if its fold is one of the `members`. */
  constructor(
    private readonly shards: Shard[],
    labels: Float64Array,
    members: number,
    earlier?: Float32Array[],
  ) {
    const outputs = shards[0].objective?.outputs ?? 1;
    const foldsByShard = shards.map((shard) => arraysOf(shard).folds);
    let held = 0;
    for (const folds of foldsByShard) for (let row = 0; row < folds.length; row++) held += Number(folds[row] < members);
    const size = Math.min(held, MAX_ROWS, Math.floor(MAX_SCORES / outputs));
    const edge = (i: number): number => Math.floor((i * held) / size);
    const wanted = (i: number): number => edge(i) + Math.floor(draw(0, i) * (edge(i + 1) - edge(i)));
    this.labels = new Float64Array(size);
    this.scores = earlier ?? Array.from({ length: outputs }, () => new Float32Array(size));
    this.places = Array.from({ length: members }, () => shards.map(() => []));
    let seen = 0;
    let taken = 0;
    let next = wanted(0);
    foldsByShard.forEach((folds, shard) => {
      for (let row = 0; row < folds.length; row++) {
        if (folds[row] >= members || seen++ !== next) continue;
        this.places[folds[row]][shard].push(taken, row);
        this.labels[taken] = labels[shards[shard].firstRow + row];
        next = wanted(++taken);
      }
    });
  }

  /** Notes the present scores of the rows that this member holds out. */
  note(member: number): void {
    this.shards.forEach((shard, i) => {
      const { predictions } = arraysOf(shard);
      const places = this.places[member][i];
      this.scores.forEach((own, output) => {
        for (let at = 0; at < places.length; at += 2)
          own[places[at]] = predictions[output * shard.rows + places[at + 1]];
      });
    });
  }

  /** `base` and `unit` take a score from the shards' units to the forests'. */
  finish(loss: Loss, base: number, unit: number): HeldOut {
    const { labels } = this;
    const scores = this.scores.map((own) => Float64Array.from(own, (score) => base + score * unit));
    if (loss === 'logistic' || loss === 'softmax')
      return { labels, predictions: softmax(scores).slice(-scores.length) };
    return { labels, predictions: loss === 'poisson' ? [scores[0].map(Math.exp)] : scores };
  }
}
