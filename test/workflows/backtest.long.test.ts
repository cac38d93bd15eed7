import { rmSync } from 'node:fs';
import { expect, test } from 'vitest';
import { bookingsCsv, bookingsRecipe } from '../support/dated.js';
import { until } from '../support/project.js';
import { newProject } from '../support/projects.js';

/** Notes the rows of each retraining, and waits in May's for as long as the file `hold` is there. */
const TRANSFORMER = `transformer: { async transform(config, rows) {
  const fs = await import('node:fs');
  const count = await rows.count();
  if (rows.session.now.getUTCMonth() === 4 && count === 600) {
    fs.appendFileSync('reached', 'May\\n');
    while (fs.existsSync('hold')) await new Promise((resolve) => setTimeout(resolve, 50));
  }
  return rows;
} },`;
const BACKTEST = ['backtest', 'prices.ts', '--data', 'bookings.csv', '--every', '1M', '--from', '2025-03-01'];

test('a backtest goes on after all its processes are killed, and prints a line for each period', async () => {
  const project = newProject();
  project.write('bookings.csv', bookingsCsv(181));
  project.write('prices.ts', bookingsRecipe(TRANSFORMER));
  const whole = await project.ok(...BACKTEST);

  rmSync(project.path('reached'));
  project.write('hold', '');
  const killed = project.start(...BACKTEST, '--no-cache');
  await until(() => project.exists('reached'));
  await until(() => (project.kill(), project.processes().length === 0));
  await killed.done;
  rmSync(project.path('hold'));
  const { stdout, stderr, code } = await project.run(...BACKTEST, '--no-cache');
  expect([code, stderr]).toEqual([0, expect.stringMatching(/Continuing/i)]);
  expect(stdout.match(/^2025-0\d-01 .* promoted$/gm)).toHaveLength(4);
  expect(stdout).toMatch(/With 4 of 4 retrainings promoted, the live RMSE would have been [\d.]+, against/);
  expect((await project.ok('runs', 'show', 'prices')).backtest).toEqual(whole.backtest);
  expect((await project.run('status')).code).toBe(0);
});
