import { errorOf } from '../../../../src/monitor/degradation.js';
import { formatCount, formatPercent, shorten } from '../../../../src/base/text.js';
import { METRICS, metricNamed } from '../../../../src/evaluation/metrics.js';
import { ABOUT_ONE_CLASS } from '../../../../src/evaluation/one-class.js';
import { Registry } from '../../../../src/registry/registry.js';
import { importanceChart } from '../../../../src/report/charts.js';
import { columnsSection } from '../../../../src/report/decisions.js';
import { modelFacts, type ModelFacts } from '../../../../src/report/facts.js';
import { figure, markup, section, table, type Content } from '../../../../src/html/markup.js';
import { formatValue } from '../../../../src/report/page.js';
import { button, page, pathTo, quiet, runLink, time, wide, type Page, type Visit } from '../parts.js';

type Pair = [ModelFacts, ModelFacts];

function change(name: string, [a, b]: (number | null | undefined)[]): Content {
  if (typeof a !== 'number' || typeof b !== 'number' || a === 0) return undefined;
  if (a === b) return quiet('same');
  // A forecast's bias is best at zero, and may change its sign.
  if (name === 'BIAS') return Math.abs(b) < Math.abs(a) ? 'nearer zero' : 'further from zero';
  const text = `${b > a ? '+' : '−'}${formatPercent(Math.abs((b - a) / a))}`;
  const known = metricNamed(name === 'WAPE' ? 'MAE' : name);
  if (!known || !METRICS[known].better) return text;
  const isBetter = errorOf(known, b) < errorOf(known, a);
  return markup`<span style="color:var(--${isBetter ? 'good' : 'bad'})">${text}, ${isBetter ? 'better' : 'worse'}</span>`;
}

/** Where the two figures are about different labels or classes, and so neither is better: which those are. */
function subjectsOf(name: string, pair: Pair): Content {
  const labels = pair.map(({ summary }) => summary?.label);
  const classes = ABOUT_ONE_CLASS.includes(name) ? pair.map(({ summary }) => summary?.curves?.class) : [];
  const unlike = [labels, classes].find(([a, b]) => a !== undefined && b !== undefined && a !== b);
  return unlike && quiet(`of "${unlike[0]}" and of "${unlike[1]}"`);
}

function metricRows(pair: Pair): Content[][] {
  const names = new Set(pair.flatMap(({ version }) => Object.keys(version.metrics)));
  return [...names]
    .map((name) => ({ name, values: pair.map(({ version }) => version.metrics[name]) }))
    .filter(({ values }) => values.some((value) => typeof value === 'number'))
    .map(({ name, values }) => [name, ...values.map(figure), subjectsOf(name, pair) ?? change(name, values)]);
}

function settingsOf({ config, params = {} }: ModelFacts): Map<string, string> {
  const ofStages = Object.entries(params).flatMap(([stage, stageParams]) =>
    Object.entries(stageParams).map(([key, value]): [string, unknown] => [`${stage}.${key}`, value]),
  );
  return new Map([...Object.entries(config), ...ofStages].map(([key, value]) => [key, formatValue(value)]));
}

function differences(pair: Pair): Content[][] {
  const [a, b] = pair.map(settingsOf);
  const keys = [...new Set([...a.keys(), ...b.keys()])].filter((key) => a.get(key) !== b.get(key));
  return keys.map((key) => [
    key,
    ...[a.get(key), b.get(key)].map((value) => (value === undefined ? quiet('not set') : shorten(value, 300))),
  ]);
}

function origins(pair: Pair): Content[][] {
  const hashes = (of: (facts: ModelFacts) => string | undefined): Content[] => {
    const [a, b] = pair.map((facts) => of(facts)?.slice(0, 10));
    return [a, a === b ? quiet('the same') : b];
  };
  return [
    ['Trained', ...pair.map(({ version }) => runLink(version.workflowId, time(version.createdAt)))],
    ['Rows', ...pair.map(({ version }) => formatCount(version.trainingRows))],
    ['Data', ...hashes(({ version }) => version.lineage?.data)],
    ['Code', ...hashes(({ version }) => version.objects.modelCode)],
    ['Learner', ...pair.map(({ stages }) => stages.at(-1))],
  ];
}

function whatMatters({ version, summary, featureImportances }: ModelFacts): Content {
  const title = `What matters to version ${version.version}`;
  if (summary?.columns) return columnsSection(title, summary);
  return section(title, !!featureImportances?.length && importanceChart(featureImportances));
}

/** Without a choice, the two newest. */
export async function comparePage({ store, query }: Visit, name: string): Promise<Page> {
  const registry = new Registry(store);
  const newest = (await registry.require(name)).version;
  const factsOf = async (wanted: string | number): Promise<ModelFacts> =>
    modelFacts(store, await registry.resolve(name, wanted));
  const pair: Pair = [await factsOf(query.a || Math.max(1, newest - 1)), await factsOf(query.b || newest)];
  const numbers = pair.map(({ version }) => version.version);
  const heads = numbers.map((number) => `Version ${number}`);
  const field = (key: string, label: string, value: number): Content =>
    markup`<label>${label} <input type="number" name="${key}" value="${value}" min="1" max="${newest}" required></label>`;
  const more = markup`<form class="actions">${field('a', 'Version', numbers[0])}${field('b', 'against', numbers[1])}<button>Compare</button>${button('Back to the model', pathTo(['models', name]))}</form>`;
  const unequal = table(['Setting', ...heads], differences(pair));
  return page(
    `${name}: version ${numbers[0]} against ${numbers[1]}`,
    { more },
    section(
      'Metrics',
      table(['Metric', ...heads, 'Change'], metricRows(pair), 1),
      'Each on its own test rows. Only the gate compares on the same.',
    ),
    section('Made from', table(['', ...heads], origins(pair))),
    wide(section('Settings that differ', unequal || quiet('None.'))),
    pair.map(whatMatters),
  );
}
