import { setImmediate } from 'node:timers/promises';
import * as z from 'zod';
import { numbers, type ColumnStep, type VectorColumn } from '../../data/columns.js';
import type { DataFrame } from '../../data/dataframe.js';
import { appendFields, type Field } from '../../data/field.js';
import { ColumnModel } from '../column-stage.js';
import { columnName, requireDense } from '../inputs.js';
import type { Learner, LearnerTraits } from '../learner.js';
import { readMoments } from '../moments.js';
import { randomSequence } from '../random.js';
import { Estimator, type ParamsOf } from '../stage.js';
import { concat } from '../whole-columns.js';

/** The parameters of `KMeans`. */
const schema = z.strictObject({
  featuresCol: columnName.default('features'),
  predictionCol: columnName.default('prediction'),
  k: z.int().min(2).default(2),
  maxIter: z.int().min(0).default(20),
  /** Stops when no centre moves further than this distance. */
  tol: z.number().min(0).default(1e-4),
  seed: z.int().default(0),
});

/** One start often ends in a poor optimum, and then slightly different rows give quite different clusters. */
const STARTS = 10;
/** The starts are tried on this many rows. */
const SAMPLE_ROWS = 20_000;

/** One array for each position, without blanks. */
type Points = Float64Array[];

function filled({ slots }: VectorColumn, means: Float64Array): Points {
  return slots.map((values, f) => values.map((value) => (Number.isNaN(value) ? means[f] : value)));
}

function squaredDistances(points: Points, centre: Float64Array): Float64Array {
  const sums = new Float64Array(points[0].length);
  points.forEach((values, f) => {
    for (let row = 0; row < sums.length; row++) sums[row] += (values[row] - centre[f]) ** 2;
  });
  return sums;
}

/** A point that is infinitely far from all centres has no cluster. */
function nearest(points: Points, centres: Float64Array[]): { clusters: Float64Array; distances: Float64Array } {
  const clusters = new Float64Array(points[0].length).fill(NaN);
  const distances = new Float64Array(clusters.length).fill(Infinity);
  centres.forEach((centre, cluster) => {
    const toCentre = squaredDistances(points, centre);
    for (let row = 0; row < toCentre.length; row++) {
      if (!(toCentre[row] < distances[row])) continue;
      distances[row] = toCentre[row];
      clusters[row] = cluster;
    }
  });
  return { clusters, distances };
}

const total = (values: Float64Array): number => values.reduce((sum, value) => sum + value, 0);

/** Greedy k-means++: each centre is the best of a few points that are drawn by their distance from the others. */
function firstCentres(points: Points, k: number, random: () => number): Float64Array[] {
  const pointAt = (row: number): Float64Array => Float64Array.from(points, (values) => values[row]);
  const centres = [pointAt(Math.floor(random() * points[0].length))];
  let distances = squaredDistances(points, centres[0]);
  for (let cost = total(distances); centres.length < k && cost > 0;) {
    const candidates = Array.from({ length: 3 + Math.floor(Math.log(k)) }, () => {
      let rest = random() * cost;
      const centre = pointAt(
        Math.max(
          0,
          distances.findIndex((distance) => (rest -= distance) < 0),
        ),
      );
      const after = squaredDistances(points, centre).map((distance, row) => Math.min(distance, distances[row]));
      return { centre, after, cost: total(after) };
    });
    const best = candidates.reduce((least, candidate) => (candidate.cost < least.cost ? candidate : least));
    centres.push(best.centre);
    ({ after: distances, cost } = best);
  }
  return centres;
}

function movedCentres(points: Points, centres: Float64Array[]): Float64Array[] {
  const { clusters } = nearest(points, centres);
  const sums = centres.map(() => new Float64Array(points.length));
  const sizes = new Int32Array(centres.length);
  for (const cluster of clusters) sizes[cluster]++;
  points.forEach((values, f) => {
    for (let row = 0; row < values.length; row++) sums[clusters[row]][f] += values[row];
  });
  return sums.map((clusterSums, cluster) =>
    sizes[cluster] > 0 ? clusterSums.map((sum) => sum / sizes[cluster]) : centres[cluster],
  );
}

/** Lloyd's algorithm. */
async function settledCentres(
  points: Points,
  first: Float64Array[],
  { maxIter, tol }: z.output<typeof schema>,
): Promise<Float64Array[]> {
  let centres = first;
  for (let iteration = 0; iteration < maxIter; iteration++) {
    await setImmediate();
    const before = centres;
    centres = movedCentres(points, before);
    const moves = centres.map((centre, i) => total(centre.map((coordinate, f) => (coordinate - before[i][f]) ** 2)));
    if (moves.every((squared) => squared <= tol * tol)) break;
  }
  return centres;
}

function sampleOf(points: Points, random: () => number): Points {
  const rows = points[0].length;
  if (rows <= SAMPLE_ROWS) return points;
  const drawn = Int32Array.from({ length: SAMPLE_ROWS }, () => Math.floor(random() * rows));
  return points.map((values) => Float64Array.from(drawn, (row) => values[row]));
}

/** The best of several starts. Fewer distinct rows than `k` give fewer clusters. A blank counts as its feature's mean. */
export class KMeans extends Estimator<z.output<typeof schema>> {
  constructor(params: ParamsOf<typeof schema> = {}) {
    super(params, schema);
  }

  override transformSchema(fields: Field[]): Field[] {
    requireDense(fields, this.params.featuresCol, this.uid);
    return appendFields(fields, [{ name: this.params.predictionCol, type: 'INTEGER' }], this.uid);
  }

  async fit(dataset: DataFrame): Promise<KMeansModel> {
    const { featuresCol, predictionCol, k, seed } = this.params;
    const vector = requireDense(this.transformSchema(await dataset.schema()), featuresCol, this.uid);
    const { mean: means } = await readMoments(dataset, vector, this.uid);
    const batches: Points[] = [];
    for await (const { columns } of dataset.columnBatches([{ name: featuresCol, as: 'vector' }])) {
      batches.push(filled(columns[0] as VectorColumn, means));
    }
    const points = Array.from(means, (_, f) =>
      concat(
        Float64Array,
        batches.map((batch) => batch[f]),
      ),
    );
    batches.length = 0;

    const random = randomSequence(seed);
    const sample = sampleOf(points, random);
    let best = { centres: [] as Float64Array[], cost: Infinity };
    for (let start = 0; start < STARTS; start++) {
      dataset.session.progress(start / (STARTS + 1));
      // One start is drawn from all rows, since a sample may lack a small cluster that lies far off.
      const first = firstCentres(start === 0 ? points : sample, k, random);
      const centres = await settledCentres(sample, first, this.params);
      const cost = total(nearest(points, centres).distances);
      if (start === 0 || cost < best.cost) best = { centres, cost };
    }
    const centres = await settledCentres(points, best.centres, this.params);
    const trainingCost = total(nearest(points, centres).distances);
    return new KMeansModel({ uid: this.uid, featuresCol, predictionCol, clusterCenters: centres, means, trainingCost });
  }
}

/** Adds the number of each row's nearest centre. A blank feature counts as that feature's mean in training. */
export class KMeansModel
  extends ColumnModel<{
    featuresCol: string;
    predictionCol: string;
    clusterCenters: Float64Array[];
    /** Each centre's number, where they are not 0, 1, 2 and so on: a version with fewer clusters keeps the earlier numbers. */
    clusterNumbers?: number[];
    means: Float64Array;
    /** The sum of the training rows' squared distances from their centres. */
    trainingCost: number;
  }>
  implements Learner
{
  get traits(): LearnerTraits {
    const { featuresCol, predictionCol } = this.params;
    return { reads: [featuresCol], predictionCol, rowsOut: 'same', outcomes: ['clustering'] };
  }

  /** One vector for each cluster. A prediction is an index into this list, unless `params.clusterNumbers` is set. */
  get clusterCenters(): Float64Array[] {
    return this.params.clusterCenters;
  }

  /** @internal The prediction that stands for each centre. */
  get clusterNumbers(): number[] {
    return this.params.clusterNumbers ?? [...this.clusterCenters.keys()];
  }

  /** @internal */
  step(fields: Field[]): ColumnStep {
    const { featuresCol, predictionCol, means, clusterNumbers } = this.params;
    requireDense(fields, featuresCol, this.uid, means.length);
    return {
      inputs: [{ name: featuresCol, as: 'vector' }],
      outputs: [{ name: predictionCol, type: 'INTEGER' }],
      compute: ({ columns }) => {
        const { clusters } = nearest(filled(columns[0] as VectorColumn, means), this.clusterCenters);
        return [numbers(clusterNumbers ? clusters.map((cluster) => clusterNumbers[cluster] ?? NaN) : clusters)];
      },
    };
  }
}
