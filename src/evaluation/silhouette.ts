import { valueFor } from '../base/maps.js';
import { UndefinedMetric } from './metric.js';
import { meanOver, type ClusterOutcomes } from './outcomes.js';

/** By squared distance, as in Spark: a point's mean distance from a cluster then follows from its centre and spread. */
export function silhouette(of: ClusterOutcomes): number | UndefinedMetric {
  const { labels, points } = of;
  const clusters = new Map([...new Set(labels)].map((id) => [id, { size: 0, spread: 0, centre: points.map(() => 0) }]));
  if (clusters.size < 2) return new UndefinedMetric('the test rows are all in one cluster');
  const clusterOf = (row: number) => valueFor(clusters, labels[row]);
  const distance = (row: number, centre: number[]): number =>
    points.reduce((sum, values, f) => sum + (values[row] - centre[f]) ** 2, 0);
  labels.forEach((_, row) => clusterOf(row).size++);
  labels.forEach((_, row) =>
    points.forEach((values, f) => (clusterOf(row).centre[f] += values[row] / clusterOf(row).size)),
  );
  labels.forEach((_, row) => (clusterOf(row).spread += distance(row, clusterOf(row).centre) / clusterOf(row).size));

  return meanOver(of, (_, row) => {
    const home = clusterOf(row);
    if (home.size === 1) return 0;
    const within = ((distance(row, home.centre) + home.spread) * home.size) / (home.size - 1);
    let between = Infinity;
    for (const other of clusters.values())
      if (other !== home) between = Math.min(between, distance(row, other.centre) + other.spread);
    return (between - within) / Math.max(between, within) || 0;
  });
}
