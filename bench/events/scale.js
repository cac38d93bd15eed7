// Trains on synthetic logs of one and of ten million orders, and scores all their customers.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { Project } from '../../test/support/project.js';
import { peakBytes, seconds, withSession, work } from '../support.js';

const EVENTS_OF_EACH = 20;

/** Customers differ in how often they order, and each stays for a part of three years. */
async function ordersCsv(events) {
  const file = join(work, `orders-${events}.csv`);
  const draw = (of, salt) => `(hash(hash(${of}, ${salt})) % 1000000 / 1e6)`;
  const query = `select customer,
      date '2022-01-01' + floor(1095 * (${draw('customer', 2)} * 1.3 - 0.3 + ${draw('range', 3)} * ${draw('customer', 4)} + 1) % 1095)::INTEGER as date,
      round(100 * ${draw('range', 5)} * ${draw('customer', 6)}, 2) as amount, 1 + hash(range, 7) % 4 as items,
      ['web', 'shop', 'app'][1 + (hash(range, 8) % 3)::INTEGER] as channel
    from (select range, floor(${events / EVENTS_OF_EACH} * ${draw('range', 1)} ^ 1.5)::INTEGER as customer from range(${events}))`;
  if (!existsSync(file)) await withSession((session) => session.sql(query).write(file));
  return file;
}

async function measure(project, ...args) {
  let result;
  let time;
  const bytes = await peakBytes(
    project,
    async () => (time = await seconds(async () => (result = await project.ok(...args)))),
  );
  const stages = result.stages.map(({ name, seconds: each }) => `${name} ${each.toFixed(1)}`).join(', ');
  console.error(`${args[0]}: ${stages}`);
  return [Number(time.toPrecision(3)), Number((bytes / 1e9).toFixed(2))];
}

export async function scale({ only, settings }) {
  const bySize = {};
  for (const events of [1e6, 1e7].filter((size) => only.test(size))) {
    const data = await ordersCsv(events);
    const project = new Project();
    try {
      const asked = ['--entity', 'customer', '--time', 'date', '--horizon', '90d', '--label', 'count(*) = 0'];
      const trained = await measure(project, 'train', '--data', data, ...asked, '--name', 'lapse', ...settings);
      const scored = await measure(project, 'score', 'lapse', '--data', data, '--out', 'scored.csv');
      bySize[events] = { 'train s': trained[0], 'train GB': trained[1], 'score s': scored[0], 'score GB': scored[1] };
    } finally {
      await project.dispose();
    }
  }
  console.table(bySize);
}
