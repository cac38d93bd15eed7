// Backtests each history as it is, and holds the live model to the peer.
import { Serverless } from '../../test/support/serverless/index.js';
import { inFolder, settingsOf } from './tables.js';

export const TARGETS = { meanRatio: 1, worstRatio: 1.08, honesty: [0.8, 1.25], warned: 0.1 };
/** Where the peer beats a constant by this fraction, there should be a live model. */
const WORTH_A_MODEL = 0.05;

const sum = (values) => values.reduce((total, value) => total + value, 0);
const rounded = (value) => Number(value.toFixed(3));

function backtest(history, flags) {
  const { file: data, label, every, periods } = history;
  const overrides = { ...settingsOf(history, flags), 'backtest.every': every, 'backtest.from': periods[0].from };
  return inFolder(async (folder) => {
    const braise = new Serverless(folder);
    const result = await braise.ok('backtest', { data, label, overrides }).finally(() => braise.close());
    return result.backtest;
  });
}

/** Errors are means over the periods. A constant stands in where no model was live. */
async function figuresOf(history, flags) {
  const { metric, periods } = await backtest(history, flags);
  const both = periods.map((period, at) => ({ ...history.periods[at].errors[metric], ...period }));
  if (flags.verbose)
    for (const { from, live, peer, promised, reason, warnings } of both)
      console.error(
        history.name,
        from,
        [live, peer, promised].map((value) => value?.toPrecision(4)).join(' '),
        reason,
        ...warnings,
      );
  const live = both.filter((period) => period.live !== null);
  const peer = sum(both.map((period) => period.peer));
  return {
    metric,
    'live / peer': rounded(sum(both.map((period) => period.live ?? period.constant)) / peer),
    'always / peer': rounded(sum(both.map((period) => period.always)) / peer),
    'true / printed': rounded(sum(live.map((period) => period.live)) / sum(live.map((period) => period.promised))),
    'no model': both.filter((period) => period.live === null && period.peer < (1 - WORTH_A_MODEL) * period.constant)
      .length,
    held: both.filter(({ promoted }) => !promoted).length,
    blocked: both.filter(({ blocked }) => blocked).length,
    warned: both.filter(({ warnings }) => warnings.length > 0).length,
    exports: both.length,
  };
}

/** Prints the figures, and gives the targets that they miss. */
export async function playSound(histories, flags) {
  const byName = {};
  for (const history of histories) byName[history.name] = await figuresOf(history, flags);
  console.table(byName);

  const all = Object.values(byName);
  const total = (column) => sum(all.map((figures) => figures[column]));
  const meanRatio = Math.exp(sum(all.map((figures) => Math.log(figures['live / peer']))) / all.length);
  console.log(`Geometric mean ${meanRatio.toFixed(3)}. ${total('warned')} of ${total('exports')} exports warned.`);
  const [low, high] = TARGETS.honesty;
  const misses = Object.entries(byName).flatMap(([name, figures]) => [
    figures['live / peer'] > TARGETS.worstRatio && `${name} is ${figures['live / peer']} times the peer`,
    !(figures['true / printed'] >= low && figures['true / printed'] <= high) &&
      `${name}'s true error is ${figures['true / printed']} times the printed one`,
  ]);
  return [
    ...misses,
    meanRatio > TARGETS.meanRatio && 'the geometric mean is above the peer',
    total('no model') > 0 && `${total('no model')} periods had no model`,
    total('blocked') > 0 && `${total('blocked')} sound exports needed a person`,
    total('warned') >= TARGETS.warned * total('exports') && 'too many sound exports warned',
  ].filter(Boolean);
}
