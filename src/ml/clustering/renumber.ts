// K-means numbers its clusters by chance. This gives a new model's clusters the numbers that an earlier one had for them.
import { bestAssignment } from './assignment.js';
import { KMeansModel } from './k-means.js';

/** A model, and the number that it gives each of some rows. */
export interface Clustering {
  model: KMeansModel;
  clusters: Float64Array;
}

/** For each cluster of `now`, its number: that of its match, or else the lowest that `before` does not use. */
function matchedNumbers(now: Clustering, before: Clustering): number[] {
  const [ours, theirs] = [now.model.clusterNumbers, before.model.clusterNumbers];
  const size = Math.max(ours.length, theirs.length);
  const shared = Array.from({ length: size }, () => new Array<number>(size).fill(0));
  now.clusters.forEach((cluster, row) => {
    const [our, their] = [ours.indexOf(cluster), theirs.indexOf(before.clusters[row])];
    if (our >= 0 && their >= 0) shared[our][their]++;
  });
  const unused = [...shared.keys()].filter((number) => !theirs.includes(number));
  let next = 0;
  return bestAssignment(shared)
    .slice(0, ours.length)
    .map((match) => theirs.at(match) ?? unused[next++]);
}

/** The model of `now`, numbered so that as many rows as possible keep the number that `before` gives them. */
export function renumbered(now: Clustering, before: Clustering): KMeansModel {
  const { model } = now;
  const numbers = matchedNumbers(now, before);
  const sorted = numbers.toSorted((a, b) => a - b);
  const hasGaps = sorted.some((number, position) => number !== position);
  const { clusterNumbers: _earlier, ...params } = model.params;
  return new KMeansModel({
    ...params,
    uid: model.uid,
    clusterCenters: sorted.map((number) => model.clusterCenters[numbers.indexOf(number)]),
    ...(hasGaps && { clusterNumbers: sorted }),
  });
}
