// However a real table was saved, it trains to the same metrics and scores to the same predictions.
import { join } from 'node:path';
import iconv from 'iconv-lite';
import { describe, expect, test } from 'vitest';
import {
  ConfigProperties,
  GBTRegressor,
  MLEvaluator,
  Pipeline,
  StringIndexer,
  VectorAssembler,
} from '../../../apps/sdk/index.js';
import { root } from '../../support/project.js';
import { useReading } from '../../support/reading.js';
import { NO_REAL_DATA, realData } from '../../support/session.js';

const { file, read } = useReading();

const TABLES = [
  {
    name: 'penguins',
    path: join(root, 'node_modules/vega-datasets/data/penguins.json'),
    label: 'Body Mass (g)',
    category: 'Species',
    inputs: ['Beak Length (mm)', 'Flipper Length (mm)'],
  },
  {
    name: 'retail',
    path: realData && join(realData, 'retail/retail.csv'),
    label: 'weeklySales',
    category: 'storeType',
    inputs: ['storeSize', 'regionalFuelPrice', 'cpi', 'isHoliday'],
  },
];

const DIALECTS = {
  'German Excel': {
    locale: 'de-DE',
    delimiter: ';',
    end: '\r\n',
    encoding: 'windows-1252',
    words: ['FALSCH', 'WAHR'],
    title: true,
  },
  'Unicode text': {
    locale: 'en-US',
    delimiter: '\t',
    end: '\r\n',
    encoding: 'utf-16le',
    words: ['FALSE', 'TRUE'],
    upper: true,
  },
  'a British report': {
    locale: 'en-GB',
    delimiter: '|',
    end: '\n',
    encoding: 'utf-8',
    words: ['No', 'Yes'],
    missing: 'N/A',
    title: true,
  },
};

function save(
  { fields, values },
  { locale, delimiter, end, encoding, words, missing = '', title = false, upper = false },
) {
  const numbers = new Intl.NumberFormat(locale, { maximumFractionDigits: 20 });
  const dates = new Intl.DateTimeFormat(locale, { timeZone: 'UTC' });
  const spell = (value, i) => {
    if (value === null) return fields[i].type === 'VARCHAR' ? '' : missing;
    if (value instanceof Date) return dates.format(value);
    if (typeof value === 'number') return numbers.format(value);
    return typeof value === 'boolean' ? words[Number(value)] : value;
  };
  const header = fields.map(({ name }) => (upper ? ` ${name.toUpperCase()}` : name));
  const lines = [...(title ? [['Übersicht'], []] : []), header, ...values.map((row) => row.map(spell)), []];
  return iconv.encode(lines.map((cells) => cells.join(delimiter) + end).join(''), encoding, {
    addBOM: encoding.startsWith('utf'),
  });
}

describe.each(TABLES)('$name', ({ name, path, label, category, inputs }) => {
  const config = new ConfigProperties({ 'evaluation.labelColumn': label });

  async function results(datasetId: string) {
    const { data, fields } = await read(datasetId);
    const [train, held] = await MLEvaluator.prototype.split(config, data.dropNulls(label));
    const model = await new Pipeline([
      new StringIndexer({ inputCol: category, outputCol: 'index' }),
      new VectorAssembler({ inputCols: ['index', ...inputs] }),
      new GBTRegressor({ labelCol: label, maxIter: 5 }),
    ]).fit(train);
    const scoring = await read(datasetId, { expected: fields });
    const predictions = (await (await model.transform(scoring.data)).select('prediction').collect()).map(
      (row) => row.prediction,
    );
    return { metrics: await MLEvaluator.prototype.evaluate(config, model, held), predictions: predictions.join() };
  }

  let reference;
  test.for([...Object.keys(DIALECTS), 'xlsx', 'jsonl.gz', 'arrow'])('as %s', async (way, { skip }) => {
    skip(!path, NO_REAL_DATA);
    reference ??= { original: await read(path), expected: await results(path) };
    const { original, expected } = reference;
    const copy = way in DIALECTS ? file(`${name} ${way}.csv`, save(original, DIALECTS[way])) : file(`${name}.${way}`);
    if (!(way in DIALECTS)) await original.data.write(copy);
    expect(expected.metrics.find((metric) => metric.name === 'R2').value).toBeGreaterThan(0.3);
    expect(await results(copy)).toEqual(expected);
  });
});
