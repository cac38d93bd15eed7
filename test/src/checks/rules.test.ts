// Each check on a fault that it is for, and on the nearest thing that is none. All tables are synthetic.
import { describe, expect, test } from 'vitest';
import { ConfigProperties } from '../../../apps/sdk/index.js';
import { readChanges } from '../../../src/checks/changes.js';
import { Findings, requireKnownKinds } from '../../../src/checks/findings.js';
import { checkScoringTable } from '../../../src/checks/scoring-table.js';
import { checkSettings } from '../../../src/checks/settings.js';
import { checkTrainingTable } from '../../../src/checks/training-table.js';
import { BUILT_IN_CHECKS } from '../../../src/kinds/list.js';
import { ForecastModel } from '../../../src/ml/forecasting/forecast-model.js';
import { PipelineModel } from '../../../src/ml/pipeline.js';
import { TrainedModel } from '../../../src/ml/trained-model.js';
import { Registry } from '../../../src/registry/registry.js';
import { FolderBackend } from '../../../src/store/folder-backend.js';
import { Store } from '../../../src/store/store.js';
import { useSession } from '../../support/session.js';

const { session, file } = useSession();

const described = new Set();
/** `said` runs the check alone, and gives all that it has said as one text. */
function describeCheck(name, body) {
  described.add(name);
  const check = BUILT_IN_CHECKS.find((each) => each.name === name);
  const said = async (run, config) => {
    const found = new Findings([check], checkSettings(new ConfigProperties(config)));
    await run(found);
    // What a check says must be what the manual's tables are told that it does.
    if (found.findings.length > 0) expect(check.finds).toBeDefined();
    if (found.holds.length > 0) expect(check.holds).toBeDefined();
    const holds = found.holds.map(({ because }) => `HOLD ${because}`);
    const stops = found.stops.map(({ message }) => `STOP ${message}`);
    return [...found.findings.map(({ message }) => message), ...holds, ...stops].join('\n');
  };
  describe(name, () => body(said));
}

const noise = (seed) => `(hash(range, ${seed}) % 100000) / 100000`;
/** Rows `from` up to `to` of a table that grows, with some columns given by other SQL. */
function rows(from, to, columns = {}) {
  const all = {
    id: 'range',
    x: `10 + 10 * ${noise(1)}`,
    z: noise(2),
    city: `['Oslo', 'Lima', 'Rome'][(1 + hash(range, 3) % 3)::int]`,
    y: `100 + 50 * ${noise(4)}`,
    ...columns,
  };
  const list = Object.entries(all).flatMap(([name, value]) => (value ? `${value} as ${name}` : []));
  return `select ${list.join(', ')} from range(${from}, ${to})`;
}
const inRows = (condition, changed, usual) => `if(${condition}, ${changed}, ${usual})`;
const X = `10 + 10 * ${noise(1)}`;
const Y = `100 + 50 * ${noise(4)}`;
const OLD = rows(0, 1000);
const GROWN = rows(0, 1100);

const tablesOf = (loaded, made = loaded) => ({ loaded: session.sql(loaded), data: session.sql(made) });
async function profileOf(query) {
  const none = new Findings([], checkSettings(new ConfigProperties()));
  return (await checkTrainingTable(none, tablesOf(query), { memory: { label: 'y' }, recent: [], mostRows: 0 })).profile;
}
const training =
  (now, { before = OLD, made, keyColumns, plan } = {}) =>
  async (found) => {
    const profile = await profileOf(before);
    const history = { live: 1, memory: { profile, label: 'y' }, recent: [profile], mostRows: profile.rows };
    await checkTrainingTable(found, tablesOf(now, made), { ...history, keyColumns, plan });
  };
const scoring =
  (now, reads = () => true) =>
  async (found) => {
    const memory = { profile: await profileOf(OLD), label: 'y' };
    await checkScoringTable(found, tablesOf(now), { memory, reads, subsetColumns: [] });
  };
const asking = (hook, facts) => (found) => found.ask((check) => check[hook](facts));

const CHAMPION = { name: 'm', version: 1, metrics: { RMSE: 10 }, asOf: '2026-03-10T00:00:00Z', lineage: { data: 'a' } };
const winning = (facts) =>
  asking('winner', {
    champion: CHAMPION,
    changes: { revisions: [] },
    metric: { name: 'RMSE', higherIsBetter: false },
    value: 10,
    label: 'y',
    hasRecipeOf: () => true,
    ...facts,
  });

let stores = 0;
/** A store with a version for each list of loaded columns. */
async function storeWith(schemas, config = {}) {
  const store = new Store(new FolderBackend(file(`store-${stores++}`)));
  const registry = new Registry(store);
  const settings = await store.putValue({ config, overrides: {} }, 'config');
  const versions = [];
  for (const [at, names] of schemas.entries()) {
    const fields = names.map((name) => ({ name, type: 'DOUBLE' }));
    const schema = await store.putValue(fields, 'schema');
    const objects = { model: '', modelCode: '', transformerCode: '', trainingKeys: '', settings, schema };
    const about = { recipe: 'm', createdAt: '', workflowId: '', runId: '', trainingRows: 1, metrics: {} };
    versions.push(await registry.register({ name: 'm', idempotencyKey: `${at}`, objects, ...about }));
  }
  return { store, registry, champion: versions[0] };
}

describeCheck('missing', (said) => {
  test('finds a column that is gone, in scoring only if the model reads it', async () => {
    const lacking = rows(0, 1000, { z: null });
    expect(await said(training(lacking))).toBe('The column "z" is missing.');
    expect(await said(training(lacking), { 'checks.ignore': 'Z' })).toBe('');
    expect(await said(scoring(lacking))).toBe('The column "z" is missing.');
    expect(await said(scoring(lacking, (name) => name !== 'z'))).toBe('');
  });
});

describeCheck('type', (said) => {
  test('stops for numbers that became text, but not for a column that is all blank', async () => {
    expect(await said(scoring(rows(0, 100, { z: `'a' || range` })))).toMatch(/STOP .*"z" held numbers, but holds text/);
    expect(await said(scoring(rows(0, 100, { z: 'null::varchar' })))).toBe('');
  });
});

describeCheck('blanks', (said) => {
  test('finds blanks in the new rows that the whole table hides', async () => {
    expect(await said(training(rows(0, 1050, { x: inRows('range >= 1000', 'null', X) })))).toBe(
      'In the 50 new rows, the column "x" is blank in 100% of rows, up from 0%.',
    );
    expect(await said(scoring(rows(0, 1000, { x: inRows('range % 20 = 0', 'null', X) })))).toBe('');
  });
  test('expects labels to be late where they always are', async () => {
    const late = (to) => rows(0, to, { y: inRows(`range >= ${to - 50}`, 'null', Y) });
    expect(await said(training(late(1030), { before: late(1000) }))).toBe('');
  });
});

describeCheck('blank features', (said) => {
  const usage = { blanks: [{ name: 'lag', sampled: 1000, blanks: 10 }] };
  const picked = (loaded) => asking('picked', { rows: session.sql(rows(0, 50, { lag: 'null::int' })), usage, loaded });
  test('finds a made feature that is blank, and leaves a loaded one to the other check', async () => {
    expect(await said(picked([]))).toMatch(/^The feature "lag" is blank in 100% .* up from 1%/);
    expect(await said(picked([{ name: 'lag' }]))).toBe('');
  });
});

describeCheck('categories', (said) => {
  test('finds a new city', async () => {
    expect(await said(scoring(rows(0, 100, { city: `'Bern'` })))).toMatch(/"city" has new categories in 100% .*"Bern"/);
    expect(await said(scoring(rows(5000, 5100)))).toBe('');
  });
});

describeCheck('units', (said) => {
  const inCents = (condition) => training(rows(0, 1100, { x: inRows(condition, `100 * (${X})`, X) }));
  test('holds for a factor on old rows or on new ones, unless the column is ignored', async () => {
    expect(await said(inCents('true'))).toMatch(
      /about 100 times what it was in the same rows.*\nHOLD the units of "x"/,
    );
    expect(await said(inCents('range >= 1000'))).toMatch(/times what it was in earlier rows.*\nHOLD the units of "x"/);
    expect(await said(inCents('true'), { 'checks.ignore': 'X' })).toBe('');
    expect(await said(training(GROWN))).toBe('');
  });
  test('tells a conversion from a change of level by the digits', async () => {
    const scaled = (factor) =>
      training(rows(0, 1100, { y: `round(${Y}, 2) * if(range < 1000, 1, ${factor})` }), {
        before: rows(0, 1000, { y: `round(${Y}, 2)` }),
      });
    expect(await said(scaled(2.2046))).toMatch(/"y" is about 2.2 times.*\nHOLD/);
    expect(await said(scaled(0.6214))).toMatch(/"y" is about 0.62 times.*\nHOLD/);
    for (const factor of [2, 2.2, 1.37, 0.5]) expect(await said(scaled(factor))).toBe('');
  });
  test('sees the digits through the rounding errors of floats', async () => {
    const tenths = `round(10 * (${Y}))::double * 0.1::double`;
    const inMiles = rows(0, 1100, { y: `${tenths} * if(range < 1000, 1, 0.6214)` });
    expect(await said(training(inMiles, { before: rows(0, 1000, { y: tenths }) }))).toMatch('HOLD the units of "y"');
  });
  test.each([
    ['a season that it has had before', `if(range between 300 and 349 or range >= 1000, 4, 1) * (${X})`],
    ['a column that was mostly zero', `if(range < 880, 0, 1000 * ${noise(1)})`],
    ['a steep trend', `exp(range / 250) * (${X}) * if(range >= 950, 3, 1)`],
  ])('does not hold for %s', async (_, x) => {
    expect(await said(training(rows(0, 1050, { x }), { before: rows(0, 1000, { x }) }))).toBe('');
  });
});

describeCheck('other units', (said) => {
  test('stops scoring for a large factor alone', async () => {
    expect(await said(scoring(rows(0, 200, { x: `100 * (${X})` })))).toMatch(/^STOP .*"x" seems to have other units/);
    expect(await said(scoring(rows(0, 200, { x: `1.5 * (${X})` })))).toBe('');
  });
});

describeCheck('other classes', (said) => {
  const spelled = (yes, no) => inRows(`${noise(4)} < 0.5`, `'${yes}'`, `'${no}'`);
  const before = rows(0, 1000, { y: spelled('won', 'lost') });
  const withOther = (condition) => rows(0, 1100, { y: inRows(condition, spelled('W', 'L'), spelled('won', 'lost')) });
  test('holds where new rows, or some old ones, have classes of another spelling', async () => {
    expect(await said(training(withOther('range >= 1000'), { before }))).toMatch(/^HOLD version 1 predicts another/);
    expect(await said(training(withOther('range < 200'), { before }))).toMatch(/^HOLD version 1 predicts another/);
    expect(await said(training(withOther('false'), { before }))).toBe('');
  });
});

describeCheck('placeholder', (said) => {
  const zeros = (from) => training(rows(0, 1100, { y: inRows(`range >= ${from}`, '0', Y) }));
  test('holds for many new labels of 0, and not for a few', async () => {
    expect(await said(zeros(1060))).toMatch(/is 0 in 40% of rows.*\nHOLD many new rows have the label 0/);
    expect(await said(zeros(1095))).toBe('');
  });
});

describeCheck('drift', (said) => {
  test('finds new rows that have moved, and leaves a factor to the check of units', async () => {
    const changed = (value) => training(rows(0, 1100, { x: inRows('range >= 1000', value, X) }));
    expect(await said(changed(`5 + ${X}`))).toMatch(/^In the 100 new rows, the column "x" has drifted by 0\.[45]/);
    expect(await said(changed(`100 * (${X})`))).toBe('');
    expect(await said(training(GROWN))).toBe('');
  });
  test('lets a table that is split by time move further', async () => {
    const moved = (by, plan) => training(rows(0, 1400, { x: inRows('range >= 1000', `${by} + ${X}`, X) }), { plan });
    expect(await said(moved(3))).toMatch('has drifted');
    expect(await said(moved(3, { by: 'time', column: 'id' }))).toBe('');
    expect(await said(moved(7, { by: 'time', column: 'id' }))).toMatch('has drifted');
  });
});

describeCheck('multiplied', (said) => {
  test('finds a transformer that makes more rows than it did', async () => {
    expect(await said(training(OLD, { made: `${OLD} union all ${rows(0, 100)}` }))).toMatch(
      /^The transformer made 1,100 rows of 1,000/,
    );
    expect(await said(training(GROWN, { made: OLD }))).toBe('');
  });
  test('takes rows that are made of a log for new ones', async () => {
    const months = `select city, month, sum(y) as y from (${OLD}), range(500) as months(month) group by all`;
    expect(await said(training(OLD, { made: months }))).toBe('');
  });
});

describeCheck('duplicates', (said) => {
  test('finds rows that were loaded twice, even under new numbers', async () => {
    const again = rows(0, 250, { id: 'range + 1000' });
    expect(await said(training(`${OLD} union all ${again}`))).toMatch(/^20% of the rows are duplicates/);
    expect(await said(training(GROWN))).toBe('');
  });
  test('takes rows of different times for different rows', async () => {
    const coming = (day) => `select 's' || range as shop, date '2024-01-0${day}' as day, null as y from range(100)`;
    const table = `select 's' || range % 100 as shop, date '2023-01-01' + (range // 100)::int as day, ${Y} as y from range(1000) union all ${coming(1)} union all ${coming(2)}`;
    expect(await said(training(table, { before: `${table} limit 1000` }))).toMatch('are duplicates');
    expect(await said(training(table, { before: `${table} limit 1000`, keyColumns: ['shop', 'day'] }))).toBe('');
  });
});

describeCheck('few rows', (said) => {
  test('finds a training table that has halved, and a batch only below the least', async () => {
    expect(await said(training(rows(0, 400)))).toBe('The data has 400 rows, down from 1,000.');
    expect(await said(scoring(rows(0, 400)))).toBe('');
    expect(await said(scoring(rows(0, 400)), { 'checks.minRows': 500 })).toMatch('below the 500 of checks.minRows');
  });
});

describeCheck('doubled', (said) => {
  test('tells a table that is there twice from one that has grown as much', async () => {
    expect(await said(training(`${OLD} union all ${OLD}`))).toMatch(/^The data has doubled/);
    expect(await said(training(rows(0, 2000)))).toBe('');
  });
});

describeCheck('cut short', (said) => {
  test('holds only where no row is new', async () => {
    expect(await said(training(rows(0, 950)))).toMatch(/950 rows, down from 1,000.\nHOLD the data is cut short/);
    expect(await said(training(rows(250, 1050)))).toBe('The data has 800 rows, down from 1,000.');
    expect(await said(training(rows(100, 1050)))).toBe('');
  });
});

describeCheck('lost rows', (said) => {
  test('holds for a lost end and for a filter on the label, and not for a window that slides', async () => {
    const cut = `${rows(0, 700)} union all ${rows(1000, 1300)}`;
    expect(await said(training(cut))).toMatch(/^30% of the rows .* cut short.\nHOLD 30% of version 1's rows/);
    expect(await said(training(`select * from (${rows(0, 1500)}) where y > 115`))).toMatch(/is filtered.\nHOLD/);
    expect(await said(training(rows(300, 1300)))).toBe('');
  });
});

describeCheck('revised', (said) => {
  const revision = (more) => ({ changes: { revisions: [{ column: 'y', share: 0.8, ...more }] } });
  test('finds a column that has changed in old rows', async () => {
    expect(await said(training(rows(0, 1000, { z: noise(9) })))).toMatch(/^The column "z" has changed in 100% of/);
    expect(await said(training(GROWN))).toBe('');
  });
  test('finds rows by their key in a table too narrow to tell them by likeness, if the key is one', async () => {
    const narrow = (shift, days) =>
      `select 's' || range % 10 as shop, date '2024-01-01' + (range // 10 % ${days})::int as day, ${shift} + ${Y} as y from range(1000)`;
    const keyed = (shift, days) =>
      training(narrow(shift, days), { before: narrow(0, days), keyColumns: ['shop', 'day'] });
    expect(await said(keyed(7, 100))).toBe('The label "y" has changed in 100% of the rows that were there before.');
    expect(await said(keyed(7, 50))).toBe('');
  });
  test('holds for moved labels, harder labels and scrambled inputs, and not for corrections', async () => {
    expect(await said(winning(revision({ offset: 5 })))).toMatch(/^HOLD "y" has moved by 5/);
    expect(await said(winning({ ...revision(), value: 12 }))).toMatch(/harder to predict since$/);
    expect(await said(winning(revision({ column: 'x', isScrambled: true })))).toMatch(/^HOLD "x" has other values/);
    expect(await said(winning(revision()))).toBe('');
  });
});

describeCheck('relabelled', (said) => {
  const relabelled = (count) => training(rows(0, 1100, { y: inRows(`range between ${1000 - count} and 999`, 1, Y) }));
  test('finds five new labels', async () => {
    expect(await said(relabelled(5))).toBe('The label "y" has changed in 5 of the rows that were there before.');
    expect(await said(relabelled(4))).toBe('');
  });
  test('holds if the new rows are harder to predict since', async () => {
    const harder = winning({ changes: { relabelled: 9 }, newRows: { value: () => 12 } });
    expect(await said(harder)).toMatch(/^HOLD the label has changed in 9 recent rows/);
    expect(await said(harder, { 'checks.ignore': 'Y' })).toBe('');
    expect(await said(winning({ changes: { relabelled: 9 } }))).toBe('');
  });
});

describeCheck('backfill', (said) => {
  const at = (tick, loaded = 'b') => asking('challenger', { champion: CHAMPION, tick, loaded });
  test('holds an earlier tick on other rows', async () => {
    expect(await said(at('2026-03-09T00:00:00Z'))).toMatch(/^HOLD it was trained as of/);
    expect(await said(at('2026-03-09T00:00:00Z', 'a'))).toBe('');
    expect(await said(at('2026-03-09T23:59:30Z'))).toBe('');
  });
});

describeCheck('rolled back', (said) => {
  test('holds the recipe of a version that was put aside, until a person promotes it again', async () => {
    const { store, registry, champion } = await storeWith([['x'], ['x']]);
    const facts = asking('challenger', { store, champion, hasRecipeOf: ({ version }) => version === 2 });
    await registry.rollback('m');
    expect(await said(facts)).toBe('HOLD it has the code and config of version 2, which was rolled back');
    await registry.promote('m', 2);
    expect(await said(facts)).toBe('');
  });
});

describeCheck('ends earlier', (said) => {
  const ending = (time) =>
    asking('challenger', { champion: { version: 1, lineage: { lastTime: 5 } }, lastTime: () => time });
  test("holds data that ends before the champion's", async () => {
    expect(await said(ending(4))).toBe("HOLD its data ends earlier than version 1's");
    expect(await said(ending(5))).toBe('');
  });
});

describeCheck('faulty lookup', (said) => {
  const onOld = (challenger, champion) => winning({ onOldTestRows: () => ({ challenger, champion }) });
  test('holds where both models have lost on the old test rows, or the champion by far', async () => {
    expect(await said(onOld(12, 13))).toMatch(/has gone from 10 to 13/);
    expect(await said(onOld(10, 31))).toMatch(/has gone from 10 to 31/);
    expect(await said(onOld(10, 13))).toBe('');
  });
});

/** New rows whose predictions go up from 0 in steps of 1, each with this label. */
const labelled = (count, labelOf) => () => {
  const predictions = Float64Array.from({ length: count }, (_, row) => row);
  return { kind: 'regression', predictions, labels: predictions.map(labelOf) };
};

describeCheck('wild labels', (said) => {
  const having = (labelOf) => winning({ newRows: { outcomes: labelled(200, labelOf) } });
  test('holds for a few labels that are far off, and not where all have moved', async () => {
    expect(await said(having((row) => (row === 9 ? 99_999 : row + 10)))).toMatch(/^HOLD a few .* such as "99,?999"/);
    expect(await said(having((row) => 5 * row + 100))).toBe('');
    expect(await said(having((row) => (row === 9 ? 500 : row + 10)))).toBe('');
  });
});

describeCheck('unfinished end', (said) => {
  const having = (labelOf) => {
    const times = () => Float64Array.from({ length: 200 }, (_, row) => Math.floor(row / 50));
    return winning({ newRows: { times, outcomes: labelled(200, labelOf) } });
  };
  test('holds where only the last time falls short', async () => {
    expect(await said(having((row) => (row < 150 ? row + 3 : 0.3 * row)))).toMatch(
      /^HOLD .* only 30% of what was expected/,
    );
    expect(await said(having((row) => (row < 100 ? row + 3 : 0.3 * row)))).toBe('');
    expect(await said(having((row) => (row < 150 ? row + 3 : 2 * row)))).toBe('');
  });
});

describeCheck('unrelated labels', (said) => {
  const shuffled = (row) => (row * 7919) % 101;
  const having = async (count, labelOf, within, before = 0.85) => {
    const { store } = await storeWith([]);
    const summary = await store.putValue({ agreement: { correlation: before, rows: 400 } }, 'summary');
    const newRows = { outcomes: labelled(count, labelOf), agreementWithin: () => ({ correlation: within }) };
    return winning({ store, champion: { objects: { summary } }, newRows });
  };
  test('holds for labels that cannot be learned, and not for a new relation or a new level', async () => {
    expect(await said(await having(400, shuffled, 0.05))).toMatch(/^HOLD the labels of 400 new rows seem to belong/);
    expect(await said(await having(400, shuffled, 0.8))).toBe('');
    expect(await said(await having(400, (row) => 9 * row + 1000, 0))).toBe('');
  });
  test('expects no perfect order again', async () => {
    expect(await said(await having(400, (row) => row + 2.5 * shuffled(row), 0, 1))).toBe('');
  });
  test('holds for few rows only if next to nothing is left', async () => {
    expect(await said(await having(60, shuffled, 0.1))).toMatch(/^HOLD/);
    expect(await said(await having(100, (row) => row + 1.5 * shuffled(row), 0))).toBe('');
  });
});

describeCheck('leak', (said) => {
  const usage = { leaks: ['Paid'], label: 'y' };
  test('finds a leak that the live model did not have', async () => {
    expect(await said(asking('model', { usage }))).toMatch(/^The column "Paid" alone gives "y" away/);
    expect(await said(asking('model', { usage, liveUsage: usage }))).toBe('');
  });
  test.each(['Paid', 'paid', 'PAID'])('holds for it, unless checks.ignore has %s', async (spelled) => {
    const leaking = winning({ ...(await storeWith([['x']])), columns: { usage, championReads: ['x'] } });
    expect(await said(leaking)).toMatch(/^HOLD it uses "Paid"/);
    expect(await said(leaking, { 'checks.ignore': spelled })).toBe('');
  });
  test('lets another recipe use it, unless the champion excluded it', async () => {
    const other = async (config) =>
      winning({
        ...(await storeWith([['x']], config)),
        columns: { usage, championReads: [] },
        hasRecipeOf: () => false,
      });
    expect(await said(await other({}))).toBe('');
    expect(await said(await other({ exclude: 'paid' }))).toMatch(/^HOLD/);
  });
});

describeCheck('leaked rows', (said) => {
  test('finds more test rows that equal a training row', async () => {
    expect(await said(asking('model', { usage: { twins: 0.3 } }))).toMatch(/^30% of the test rows are duplicates/);
    expect(await said(asking('model', { usage: { twins: 0.3 }, liveUsage: { twins: 0.25 } }))).toBe('');
  });
});

describeCheck('new column', (said) => {
  const adding = async (without, schemas) =>
    winning({
      ...(await storeWith(schemas)),
      config: new ConfigProperties(),
      columns: { usage: { reads: ['x', 'w'] }, loaded: [{ name: 'x' }, { name: 'w' }], valueWithout: () => without },
    });
  const [narrow, wide] = [['x'], ['x', 'w']];
  test('holds for a column that adds little, until it has come twice', async () => {
    expect(await said(await adding(10.1, [narrow, wide]))).toMatch(/^HOLD it needs the new column "w"/);
    expect(await said(await adding(11, [narrow, wide]))).toBe('');
    expect(await said(await adding(10.1, [narrow, wide, wide]))).toBe('');
  });
});

function forecasting(label, price) {
  const params = { labelCol: 'y', timeCol: 't', seriesCols: [], knownCols: ['price'], horizon: 5, gaps: 'missing' };
  const model = new TrainedModel(
    new PipelineModel([]),
    new PipelineModel([new ForecastModel({ ...params, calendar: { unit: 'number', step: 1, phase: 0 } })]),
  );
  const history = `select range as t, if(range < 100, ${label}, null) as y, ${price} as price from range(105)`;
  return asking('picked', { rows: session.sql(history), model });
}

describeCheck('odd ends', (said) => {
  test('finds a history that ends in zeros', async () => {
    expect(await said(forecasting(inRows('range < 97', Y, 0), X))).toMatch(/^The label "y" ends unlike its history/);
    expect(await said(forecasting(Y, X))).toBe('');
  });
});

describeCheck('far ahead', (said) => {
  test('finds coming values in another unit', async () => {
    expect(await said(forecasting(Y, inRows('range < 100', X, 1500)))).toMatch(/^The column "price" lies far outside/);
    expect(await said(forecasting(Y, X))).toBe('');
  });
});

test('every check has a name to itself, and is tested here', () => {
  expect([...described].sort()).toEqual(BUILT_IN_CHECKS.map(({ name }) => name).sort());
});

test('checks.stopOn takes only the kinds that a check finds', () => {
  expect(() => requireKnownKinds({ stopOn: ['drift', 'drfit'] }, BUILT_IN_CHECKS)).toThrow(
    /has "drfit". Choose from all, missing/,
  );
  expect(() => requireKnownKinds({ stopOn: ['drift', 'all'] }, BUILT_IN_CHECKS)).not.toThrow();
});

test('a run that an earlier release has checked keeps its holds, under the names of checks', async () => {
  const { store } = await storeWith([]);
  const flags = { rescaled: [{ column: 'x' }], hasOtherClasses: true, placeholder: 0, cutFrom: 9, lostShare: 0.2 };
  const holdsOf = async (changes) => (await readChanges(store, await store.putValue(changes, 'changes'))).holds;
  const holding = BUILT_IN_CHECKS.filter(({ holds }) => holds).map(({ name }) => name);
  const holds = await holdsOf({ revisions: [], ...flags });
  expect(holds.filter(({ check }) => holding.includes(check))).toHaveLength(5);
  expect(await holdsOf({ revisions: [], rescaled: [] })).toEqual([]);
});
