// Which raw columns a version needs, and what it answers with. It finds out by scoring tables without rows.
import { findField, type Field } from '../data/field.js';
import { recommenderOf } from '../ml/recommendation/recommender.js';
import { columnsRead } from '../model/columns-read.js';
import { checkScorable, scoreBeside } from '../model/name-clashes.js';
import { readsRows } from './needs-history.js';
import type { LoadedScorer } from './scoring.js';

export interface ModelInterface {
  /** The columns of the training data. Scoring fails without those that are `required`. */
  columns: (Pick<Field, 'name' | 'type' | 'format'> & { required: boolean })[];
  /** What the model adds to the transformer's columns. Empty where only real rows can tell. */
  outputs: Pick<Field, 'name' | 'type'>[];
  /** For a recommender: the required column that rows leave out to get each user's best items. */
  itemColumn?: string;
}

async function outputsFor(
  { session, shaping, model, inputs, cases }: LoadedScorer,
  fields: Field[],
): Promise<Field[] | undefined> {
  try {
    const rows = await shaping.apply(session.empty(fields));
    const shaped = (await cases?.make(rows)) ?? rows;
    await checkScorable(model, inputs, shaped);
    const before = await shaped.schema();
    if (!model.keepsRows) return await model.transformSchema(before, session);
    const after = await (await scoreBeside(model, inputs, shaped, () => undefined)).schema();
    return after.filter(({ name }) => !findField(before, name));
  } catch {
    return undefined;
  }
}

/** The entity and the cut-off, which tell the answers of a model of events apart. */
function caseKeys({ cases, inputs }: LoadedScorer): Field[] {
  return cases ? inputs.slice(0, 2) : [];
}

/** `guessed` names the columns that the model seems to read, for where its code insists on rows. */
export async function interfaceOf(
  scoring: LoadedScorer,
  trained: Field[],
  guessed: (field: Field) => boolean,
): Promise<ModelInterface> {
  const { model, inputs } = scoring;
  const chain = model.chain(inputs);
  const read = new Set(chain ? columnsRead(model, inputs, '') : []);
  const outputs = await outputsFor(scoring, trained);
  // Code that reads rows itself fails for want of a column only when it has some.
  const isOpaque = !outputs?.length || (await readsRows(scoring, trained));
  let required = trained;
  const shed = async (group: Field[]): Promise<void> => {
    const rest = required.filter((field) => !group.includes(field));
    if (rest.length > 0 && (await outputsFor(scoring, rest))) required = rest;
    else if (group.length > 1)
      for (const half of [group.slice(0, group.length >> 1), group.slice(group.length >> 1)]) await shed(half);
  };
  if (isOpaque) required = trained.filter((field) => read.has(field.name) || guessed(field));
  else await shed(trained.filter(({ name }) => !read.has(name)));
  return {
    columns: trained.map((field) => ({
      name: field.name,
      type: field.type,
      format: field.format,
      required: required.includes(field),
    })),
    outputs: [...caseKeys(scoring), ...(chain?.outputs ?? outputs ?? [])].map(({ name, type }) => ({ name, type })),
    itemColumn: recommenderOf(model, inputs)?.item.name,
  };
}
