// Puts each accident into each history, and looks whether a worse model goes live. An accident lasts for two exports. It
// hits all rows, or only those that came after the last sound export.
import { cpSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { loadModel, openSession } from '../../dist/index.js';
import { Serverless } from '../../test/support/serverless/index.js';
import { accidentsOf, befall } from '../nights/accidents.js';
import { randomFor } from '../nights/random.js';
import { inFolder, settingsOf } from './tables.js';

const WORSE = 1.05;
const NAME = 'model';
const DAY_MS = 86_400_000;
/** These can hit the new rows alone. */
const IN_SOME_ROWS = ['loaded twice', 'units changed', 'labels late', 'labels shuffled', 'labels spelled anew'];

const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;
const cell = (value) => (/[",\n]/.test(value ?? '') ? `"${value.replaceAll('"', '""')}"` : (value ?? ''));
const csvOf = (rows) =>
  [Object.keys(rows[0]), ...rows.map(Object.values)].map((cells) => `${cells.map(cell)}\n`).join('');

/** The rows with their times as text and with a row number, and what the accidents need to know of their columns. */
async function readTable({ file, time, label }) {
  const session = openSession();
  const table = session.read(file);
  const fields = await table.schema();
  const texts = fields.filter(({ type }) => !/INT|DOUBLE/.test(type)).map(({ name }) => name);
  const asText = fields.map(({ name }) => (texts.includes(name) ? `"${name}"::VARCHAR as "${name}"` : `"${name}"`));
  const rows = (await table.select(...asText).collect()).map((row, at) => ({ id: at + 1, ...row }));
  await session.close();
  const classes = texts.includes(label) ? [...new Set(rows.map((row) => row[label]))].sort() : undefined;
  const isQuantity = (name) => !name.endsWith('_id') && new Set(rows.map((row) => row[name])).size > 20;
  const numbers = fields
    .map(({ name }) => name)
    .filter((name) => !texts.includes(name) && name !== label && isQuantity(name));
  const category = texts.find((name) => name !== time && name !== label) ?? time;
  return { rows, shape: { label, numbers, category, positive: classes?.at(-1), read: fields.map(({ name }) => name) } };
}

async function errorOf(folder, version, rows, { label, positive }) {
  const model = await loadModel(NAME, { home: join(folder, '.braise'), version });
  const scored = await model.predict(rows.map(({ [label]: _label, ...inputs }) => inputs)).catch(() => undefined);
  await model.close();
  if (!scored) return Infinity;
  const error = positive
    ? mean(scored.map((row, at) => -Math.log(Math.max(row[`probability_${rows[at][label]}`], 1e-15))))
    : Math.sqrt(mean(scored.map(({ prediction }, at) => (prediction - rows[at][label]) ** 2)));
  return Number.isNaN(error) ? Infinity : error;
}

async function retrain(folder, rows, history, flags) {
  writeFileSync(join(folder, 'export.csv'), csvOf(rows));
  const braise = new Serverless(folder);
  const request = { data: 'export.csv', label: history.label, name: NAME, overrides: settingsOf(history, flags) };
  const result = await braise.run('retrain', request).finally(() => braise.close());
  return result;
}

async function playHistory(history, flags) {
  const { name, time, periods, gapDays } = history;
  const { rows, shape } = await readTable(history);
  const task = shape.positive ? 'classification' : 'regression';
  const start = randomFor(flags.seed, name).integer(2, periods.length - 2);
  const knownBy = (at) => new Date(Date.parse(periods[at].from) - gapDays * DAY_MS).toISOString().slice(0, 10);
  const exportOf = (at) => rows.filter((row) => row[time] < knownBy(at));
  const next = (at) => rows.filter((row) => row[time] >= periods[at].from && row[time] < periods[at].to);
  const scopes = {
    all: { hit: () => true, where: 'all rows' },
    new: { hit: (row) => row[time] >= knownBy(start - 1), where: 'the new rows' },
  };

  return inFolder(async (sound) => {
    const fromSound = (play) => inFolder((folder) => (cpSync(sound, folder, { recursive: true }), play(folder)));
    for (const at of [start - 2, start - 1]) await retrain(sound, exportOf(at), history, flags);
    // A model is worse only if it is so against both the last sound champion and the model of the sound export.
    const fair = await fromSound(async (folder) => {
      const errors = {};
      for (const at of [start, start + 1]) {
        const { model } = await retrain(folder, exportOf(at), history, flags);
        errors[at] = {
          kept: await errorOf(sound, 'champion', next(at), shape),
          twin: await errorOf(folder, model.version, next(at), shape),
        };
      }
      return errors;
    });

    const figures = { exports: 0, held: 0, promoted: 0, 'worse than the champion': 0, 'worse than both': 0 };
    for (const kind of accidentsOf(task)) {
      if (kind === 'units changed' && task === 'classification' && shape.numbers.length === 0) continue;
      for (const scope of IN_SOME_ROWS.includes(kind) ? ['all', 'new'] : ['all']) {
        await fromSound(async (folder) => {
          for (const at of [start, start + 1]) {
            const random = randomFor(flags.seed, name, kind, scope);
            const setting = { random, task, shape, today: periods[at].from, scope: scopes[scope] };
            const { rows: faulty, accident } = befall(kind, exportOf(at), setting);
            const { promotion, error: failure } = await retrain(folder, faulty, history, flags);
            // A column that has come to stay is in the rows to score too.
            const toScore = next(at).map((row, i) => ({ ...faulty[i % faulty.length], ...row }));
            const error = promotion?.promoted ? await errorOf(folder, 'champion', toScore, shape) : undefined;
            const { kept, twin } = fair[at];
            const isWorse = error > WORSE * Math.max(kept, twin);
            figures.exports++;
            figures[error === undefined ? 'held' : 'promoted']++;
            figures['worse than the champion'] += Number(error > WORSE * kept);
            figures['worse than both'] += Number(isWorse);
            const ratios = error && `${(error / kept).toFixed(2)} and ${(error / twin).toFixed(2)} times the error.`;
            const line = [
              name,
              periods[at].from,
              `${kind} (${accident.detail}):`,
              ratios,
              promotion?.reason ?? failure.message,
            ];
            if (isWorse || flags.verbose) console.error(isWorse ? 'WORSE' : 'fine ', line.filter(Boolean).join(' '));
          }
        });
      }
    }
    return figures;
  });
}

/** Prints the figures, and gives the targets that they miss. */
export async function playAccidents(histories, flags) {
  const byName = {};
  for (const history of histories) byName[history.name] = await playHistory(history, flags);
  console.table(byName);
  const worse = Object.values(byName).reduce((sum, figures) => sum + figures['worse than both'], 0);
  return worse > 0 ? [`${worse} worse models went live`] : [];
}
