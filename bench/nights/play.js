// Plays the nights, and records what each policy did and how good its live model truly was.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { befall } from './accidents.js';
import { drawnCalendar } from './calendar.js';
import { randomFor } from './random.js';
import { isBetterOn, testRowsOf } from './rival.js';
import { Site } from './site.js';
import { trueError } from './true-error.js';
import { CLASSES, NUMBERS, World, dateOf } from './world.js';

export const PLAYS = {
  random: { task: 'regression', split: { 'evaluation.split': 'random' } },
  group: { task: 'classification', split: { 'evaluation.groupColumn': 'store' }, shareOfNewStores: 0.5 },
  time: { task: 'regression', split: { 'evaluation.timeColumn': 'date', 'evaluation.idColumns': 'id' } },
};

const SHAPE = {
  label: 'outcome',
  positive: CLASSES.positive,
  numbers: NUMBERS,
  category: 'store',
  read: ['date', 'store', 'vehicle', ...NUMBERS, 'outcome'],
};

function newestDays(night, days) {
  const before = dateOf(night - days);
  return { hit: (row) => row.date > before, where: `the newest ${days} days` };
}

function modelOf({ status, site, model }) {
  return status === 'completed' ? { site, version: model.version } : undefined;
}

/** Gives a function from a model to its true error on these rows, which scores each model once. */
function judgeOn(fresh, task) {
  const errors = new Map();
  return (model) => {
    if (!model) return Infinity;
    const { site, version } = model;
    const key = join(site.folder, String(version));
    const score = (loaded) => trueError(loaded, task, fresh);
    if (!errors.has(key)) errors.set(key, site.withModel(version, score));
    return errors.get(key);
  };
}

function findingsOf({ warnings = [], error }) {
  const failures = error ? [{ kind: 'failure', text: `${error.stage}: ${error.message}` }] : [];
  return [...failures, ...warnings.map((text) => ({ kind: 'warning', text }))];
}

function verdictOf({ status, promotion }) {
  if (status !== 'completed') return status;
  if (promotion.skipped) return 'skipped';
  return promotion.promoted ? 'promoted' : 'held';
}

class Play {
  live = { gate: undefined, always: undefined, better: undefined };

  constructor(folder, name, seed, calendar) {
    const { task, split, shareOfNewStores = 0 } = PLAYS[name];
    Object.assign(this, { name, seed, calendar, task, shareOfNewStores });
    this.world = new World({ seed, task, jumps: calendar.jumps });
    const onAllRows = { learner: task, 'evaluation.trainRatio': 1 };
    this.sites = {
      gate: new Site(join(folder, 'gate'), { learner: task, ...split }),
      yardstick: new Site(join(folder, 'yardstick'), onAllRows),
      always: new Site(join(folder, 'always'), onAllRows),
      better: new Site(join(folder, 'better'), onAllRows),
    };
  }

  async night() {
    const { world, sites, task } = this;
    world.advance();
    const { night } = world;
    const { rows, accident } = this.#export();
    const testRows = testRowsOf(this.name, rows);
    const rest = rows.filter((row) => !testRows.has(row));
    const [result, yardstick, tested] = await Promise.all([
      sites.gate.run('retrain', rows, night),
      sites.yardstick.run('train', world.rows, night),
      sites.better.run('train', rest, night),
    ]);
    if (yardstick.error) throw new Error(`The yardstick failed on night ${night}: ${yardstick.error.message}`);

    const verdict = verdictOf(result);
    const plain = accident ? await sites.always.run('train', rows, night) : yardstick;
    const isBetter = await isBetterOn([...testRows], task, modelOf(tested), this.live.better);
    const candidates = { always: modelOf(plain), better: isBetter ? modelOf(tested) : undefined };

    const errorOf = judgeOn(world.fresh(this.shareOfNewStores), task);
    const policies = {};
    for (const [policy, model] of Object.entries(await this.#choices(verdict, candidates))) {
      const before = this.live[policy];
      const promoted = model?.site !== before?.site || model?.version !== before?.version;
      policies[policy] = { promoted, error: await errorOf(model), errorBefore: await errorOf(before) };
      this.live[policy] = model;
    }
    return {
      night,
      jump: world.jumps.includes(night),
      accident,
      verdict,
      reason: result.promotion?.reason,
      findings: findingsOf(result),
      plainFailed: plain.status !== 'completed',
      yardstick: await errorOf(modelOf(yardstick)),
      policies,
    };
  }

  #export() {
    const { night, rows } = this.world;
    const kind = this.calendar.accidents.get(night);
    if (!kind) return { rows };
    const random = randomFor(this.seed, 'accident', night);
    // A fault in the export itself hits all rows, and one further upstream only the latest loads.
    const isInAll = kind !== 'labels late' && random.chance(0.5);
    const scope = isInAll ? { hit: () => true, where: 'all rows' } : newestDays(night, random.integer(3, 30));
    return befall(kind, rows, { random, task: this.task, today: dateOf(night), shape: SHAPE, scope });
  }

  /** Each policy's live model after tonight. The gate's is whatever the registry calls the champion. */
  async #choices(verdict, candidates) {
    const { gate, always, better } = this.live;
    const site = this.sites.gate;
    const hasChampion = gate || verdict === 'promoted';
    return {
      gate: hasChampion ? await site.withModel('champion', ({ version }) => ({ site, version })) : undefined,
      always: candidates.always ?? always,
      better: candidates.better ?? better,
    };
  }
}

/** Gives a record of each night. An aborted `signal` ends the play after the night in hand. */
export async function play(name, { nights, seed, calendar = drawnCalendar, onNight, signal }) {
  const folder = mkdtempSync(join(tmpdir(), 'braise-nights-'));
  const records = [];
  let game;
  try {
    game = new Play(folder, name, seed, calendar({ seed, nights, task: PLAYS[name].task }));
    while (records.length < nights) {
      signal?.throwIfAborted();
      records.push(await game.night());
      onNight?.(records.at(-1));
    }
    return records;
  } finally {
    await Promise.all(Object.values(game?.sites ?? {}).map((site) => site.close()));
    rmSync(folder, { recursive: true, force: true });
  }
}
