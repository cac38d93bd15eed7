// Rows to score may have a column that the model adds, as any earlier output has "prediction".
import type { DataFrame } from '../data/dataframe.js';
import { findField, namesOf, requireFields, type Field } from '../data/field.js';
import type { TrainedModel } from '../ml/trained-model.js';
import { columnsRead } from './columns-read.js';

const aside = (name: string): string => `__braise_given ${name}`;

export const numbered = (name: string, number: number | string): string =>
  name.replace(/^[^_]*/, (start) => start + number);

/** The columns of `data` that the model would add. `inputs` are those that it was trained on. */
async function clashesWith(model: TrainedModel, inputs: Field[], data: DataFrame): Promise<string[]> {
  const extra = (await data.schema()).filter(({ name }) => !findField(inputs, name));
  const made = extra.length > 0 && model.keepsRows ? await model.transformSchema(inputs, data.session) : undefined;
  return namesOf(extra.filter(({ name }) => findField(made ?? [], name)));
}

function setAside(data: DataFrame, names: string[]): DataFrame {
  return names.reduce((table, name) => table.withColumnRenamed(name, aside(name)), data);
}

/** Throws what scoring these rows surely would, for want of a column or for its type. Says whether the model could tell. */
export async function checkScorable(model: TrainedModel, inputs: Field[], data: DataFrame): Promise<boolean> {
  const fields = await setAside(data, await clashesWith(model, inputs, data)).schema();
  if (model.chain(inputs)) requireFields(fields, columnsRead(model, inputs, ''), 'The model');
  return (await model.transformSchema(fields, data.session)) !== undefined;
}

/** Scores the rows and keeps their own columns. Where a name is taken, all new columns get a number: `prediction2`. */
export async function scoreBeside(
  model: TrainedModel,
  inputs: Field[],
  data: DataFrame,
  warn: (message: string) => void,
): Promise<DataFrame> {
  const clashes = await clashesWith(model, inputs, data);
  if (clashes.length === 0) return model.score(data);
  const fields = await data.schema();
  const given = setAside(data, clashes);
  let scored = await model.score(given);
  const before = await given.schema();
  const added = namesOf(await scored.schema()).filter((name) => !findField(before, name));

  const taken = added.find((name) => findField(fields, name));
  if (taken) {
    let number = 2;
    while (added.some((name) => findField(fields, numbered(name, number)))) number++;
    for (const name of added) scored = scored.withColumnRenamed(name, numbered(name, number));
    warn(`Predictions go in "${numbered(added[0], number)}", since the table has a "${taken}".`);
  }
  return clashes.reduce((table, name) => table.withColumnRenamed(aside(name), name), scored);
}
