import { inspect, isDeepStrictEqual } from 'node:util';
import { BraiseError } from '../base/errors.js';
import type { Row } from '../data/dataframe.js';
import { namesOf, type Field } from '../data/field.js';
import { quoteName } from '../data/sql.js';
import { loadStages, saveStages, type SavedStage } from '../ml/persistence.js';
import type { PipelineModel } from '../ml/pipeline.js';
import { decodeValue, encodeValue } from '../store/values.js';
import type { Subject } from './subject.js';

const show = (value: unknown): string => inspect(value, { breakLength: Infinity, maxArrayLength: 8, depth: 4 });

function expectSame(actual: unknown[], expected: unknown[], what: string): void {
  if (actual.length !== expected.length)
    throw new Error(`${what}, it gave ${actual.length} results in place of ${expected.length}.`);
  const at = actual.findIndex((row, i) => !isDeepStrictEqual(row, expected[i]));
  if (at >= 0) throw new Error(`${what}, it gave ${show(actual[at])} in place of ${show(expected[at])}.`);
}

/** Gives undefined where the stage turns the data down with a BraiseError, which is a fair answer to such data. */
async function unlessRefused<T>(work: () => Promise<T>): Promise<T | undefined> {
  try {
    return await work();
  } catch (error) {
    if (error instanceof BraiseError) return undefined;
    throw error;
  }
}

function isSolid(value: unknown): boolean {
  if (typeof value === 'number') return Number.isFinite(value);
  return value !== null && (typeof value !== 'object' || Object.values(value).every(isSolid));
}

function expectSolid(outputs: Row[], usual: Row[], what: string): void {
  const at = outputs.findIndex((row, i) => !isSolid(row) && isSolid(usual[i]));
  if (at >= 0) throw new Error(`${what}, it gave a blank or infinite value: ${show(outputs[at])}.`);
}

const varies = (outputs: Row[]): boolean =>
  new Set(
    outputs.map((row) =>
      JSON.stringify(row, (_, value: unknown) => (typeof value === 'bigint' ? String(value) : value)),
    ),
  ).size > 1;
const changing = (fields: Field[], change: (name: string, field: Field) => string): Record<string, string> =>
  Object.fromEntries(fields.map((field) => [field.name, change(quoteName(field.name), field)]));

/** A check throws if it fails, and gives `refused` where the stage turned its data down with a clear error. */
type Check = (subject: Subject, model: PipelineModel, usual: Row[]) => Promise<'refused' | void>;

const saveAndLoad: Check = async (subject, model, usual) => {
  const bytes = encodeValue(saveStages(model, subject.customStages), 'the model');
  const loaded = loadStages(decodeValue(bytes, 'the model') as SavedStage[], subject.customStages);
  expectSame(await subject.outputs(loaded), usual, 'After saving and loading');
};

const repeatableFit: Check = async (subject, _, usual) =>
  expectSame(await subject.outputs(await subject.fit()), usual, 'Fitted again');

const schema: Check = async (subject, model) => {
  const data = subject.rows();
  const actual = await model.transform(data).columns();
  for (const stage of [subject.pipeline, model]) {
    const promised = await stage.transformSchema(subject.fields, data.session);
    if (promised) expectSame(actual, namesOf(promised), 'Against the columns of transformSchema');
  }
};

const anyBatch: Check = async (subject, model, usual) => {
  if (!model.rowByRow) return;
  const outputsOf = (rows: Parameters<Subject['rows']>[0]): Promise<Row[]> =>
    subject.outputs(model, subject.rows(rows));
  expectSame((await outputsOf({ order: '# desc' })).reverse(), usual, 'With the rows reversed');
  expectSame(
    await outputsOf({ where: '# % 3 = 1' }),
    usual.filter((_, i) => i % 3 === 1),
    'For every third row',
  );
  for (const at of [0, subject.size - 1])
    expectSame(await outputsOf({ where: `# = ${at}` }), [usual[at]], 'For a row alone');
};

const nulls: Check = async (subject, model, usual) => {
  const holed = subject.rows({ changes: changing(subject.features, (name) => `case when # % 4 > 0 then ${name} end`) });
  const outputs = await unlessRefused(() => subject.outputs(model, holed));
  const others = (rows: Row[]): Row[] => rows.filter((_, i) => i % 4 > 0);
  if (outputs && model.rowByRow) expectSame(others(outputs), others(usual), 'Beside rows with blanks');
  const learned = await unlessRefused(async () => subject.outputs(await subject.fit(holed)));
  if (learned) expectSolid(learned, usual, 'Fitted on rows with blanks');
  return outputs && learned ? undefined : 'refused';
};

const noRows: Check = async (subject, model) => {
  const none = subject.rows({ where: 'false' });
  if (model.rowByRow) expectSame(await subject.outputs(model, none), [], 'For no rows');
  expectSame(
    await model.transform(none).columns(),
    await model.transform(subject.rows()).columns(),
    'In its columns for no rows',
  );
  return (await unlessRefused(async () => subject.outputs(await subject.fit(none)))) ? undefined : 'refused';
};

const oneRow: Check = async (subject, _, usual) => {
  const one = subject.rows({ where: '# = 0' });
  const outputs = await unlessRefused(async () => subject.outputs(await subject.fit(one), one));
  return outputs ? expectSolid(outputs, usual, 'Fitted on one row') : 'refused';
};

const constantColumns: Check = async (subject, _, usual) => {
  const flat = subject.rows({ changes: changing(subject.features, (name) => `first(${name}) over (order by #)`) });
  const outputs = await unlessRefused(async () => subject.outputs(await subject.fit(flat), flat));
  return outputs
    ? expectSolid(
        outputs,
        usual.map(() => usual[0]),
        'With constant columns',
      )
    : 'refused';
};

const tinyScale: Check = async (subject, _, usual) => {
  const tiny = subject.rows({ changes: changing(subject.numbers, (name) => `${name} * 1e-15::DOUBLE`) });
  const outputs = await unlessRefused(async () => subject.outputs(await subject.fit(tiny), tiny));
  if (!outputs) return 'refused';
  expectSolid(outputs, usual, 'With numbers near 1e-15');
  if (subject.learns && varies(usual) && !varies(outputs))
    throw new Error('With numbers near 1e-15, it gave every row the same.');
};

/** Each column in turn is all that varies. Its zeros go with one half of the labels, its blanks and tens with the other. */
const zeroAndMissing: Check = async (subject) => {
  const targets = subject.fields.filter((field) => !subject.features.includes(field));
  const sorted = targets.length > 0 ? `row_number() over (order by ${quoteName(targets[0].name)}, #) - 1` : '#';
  const flat = changing(subject.features, (name) => `first(${name}) over (order by #)`);
  for (const { name } of subject.numbers) {
    const value = `(case when ${sorted} < ${subject.size / 3} then 0 when # % 3 > 0 then 10 end)::DOUBLE`;
    const probe = subject.rows({ changes: { ...flat, [name]: '[0, 10, null][# % 3 + 1]::DOUBLE' } });
    const outputs = await unlessRefused(async () =>
      subject.outputs(await subject.fit(subject.rows({ changes: { ...flat, [name]: value } })), probe),
    );
    if (!outputs) return 'refused';
    const [zero, ten, blank] = outputs;
    if (isDeepStrictEqual(zero, blank) && !isDeepStrictEqual(zero, ten))
      throw new Error(`It takes a blank in "${name}" for a zero: both gave ${show(zero)}.`);
  }
};

/** The checks that `checkStage` runs, in order. */
export const CHECKS = {
  saveAndLoad,
  repeatableFit,
  schema,
  anyBatch,
  nulls,
  noRows,
  oneRow,
  constantColumns,
  tinyScale,
  zeroAndMissing,
};
