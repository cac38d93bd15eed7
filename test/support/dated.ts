// Synthetic tables with a history, from 1 January 2025 on.
import { seededRandom } from './session.js';

export const dayOf = (day) => new Date(Date.UTC(2025, 0, 1 + day)).toISOString().slice(0, 10);
const csvOf = (rows) => [Object.keys(rows[0]), ...rows.map(Object.values)].join('\n');

/** Five bookings a day. A longer table begins with the shorter one. `change` gets each row and its day. */
export function bookingsCsv(days, change = (row) => row) {
  const random = seededRandom(5);
  const rows = Array.from({ length: 5 * days }, (_, at) => {
    const [x, y] = [random(), random()].map((value) => Math.round(1000 * value) / 100);
    const price = Math.round(100 * (50 + 8 * x + 3 * y + 10 * random())) / 100;
    return change({ day: dayOf(Math.floor(at / 5)), x, y, price }, Math.floor(at / 5));
  });
  return csvOf(rows);
}

/** A recipe of a few trees on `x` and `y`. `parts` go into it. */
export const bookingsRecipe = (
  parts = '',
) => `import { GBTRegressor, Pipeline, VectorAssembler, defineRecipe } from 'braise';
  export default defineRecipe({
    name: 'prices',
    pipeline: { apply: (config) => new Pipeline([
      new VectorAssembler({ inputCols: config.list('inputs', ['x', 'y']) }),
      new GBTRegressor({ labelCol: 'price', maxIter: 20, stepSize: 0.3, maxDepth: 3 }),
    ]) },
    ${parts}
  });`;

/** The purchases of 150 customers, of whom some buy often. */
export function purchasesCsv(days) {
  const random = seededRandom(9);
  const rows = Array.from({ length: 150 * days }, (_, at) => ({
    customer: at % 150,
    day: dayOf(Math.floor(at / 150)),
  }));
  return csvOf(
    rows
      .filter(({ customer }) => random() < 0.004 * (1 + (customer % 10)))
      .map((row) => ({ ...row, amount: Math.ceil(90 * random()) })),
  );
}

/** One row for each customer and month, whose label is blank until 60 days have passed. */
export const LAPSE_RECIPE = `import { GBTClassifier, Pipeline, VectorAssembler, defineRecipe } from 'braise';
  export default defineRecipe({
    name: 'lapse',
    config: { 'evaluation.gap': '60d', 'evaluation.timeColumn': 'month' },
    transformer: { transform: (config, log) => log.session.sql(\`
      with today as (select max(day) + 1 as today from log),
      months as (select unnest(generate_series(date '2025-02-01', today, interval 1 month))::date as month, today from today)
      select customer, month, month - max(day) filter (day < month) as recency, count(*) filter (day < month) as orders,
        case when month + 60 <= today then count(*) filter (day >= month and day < month + 60) = 0 end as lapsed
      from log, months group by customer, month, today having min(day) < month order by month, customer\`, { log }) },
    pipeline: { apply: () => new Pipeline([
      new VectorAssembler({ inputCols: ['recency', 'orders'] }),
      new GBTClassifier({ labelCol: 'lapsed', maxIter: 15, maxDepth: 2 }),
    ]) },
  });`;
