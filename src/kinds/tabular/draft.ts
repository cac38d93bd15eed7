import { labelParser, labelledRows, planByConfig } from '../../automl/no-code.js';
import { recipeSource } from '../../automl/recipe-source.js';
import { LABEL_KEY } from '../../config/keys.js';
import { namesOf, requireFields } from '../../data/field.js';
import { splitByConfig } from '../../evaluation/splits.js';
import type { Draft, DraftRequest } from '../kind.js';
import { inferFromTable } from './default-split.js';
import { isRefitted } from './split.js';

/** Plans from the very rows that `braise train` would, so that the written recipe gives the same model. */
export async function draftRecipe({ name, config: given, written, table }: DraftRequest): Promise<Draft> {
  const fields = await table.schema();
  const labelled = await labelledRows(given, table);
  const config = given.with((await inferFromTable(given, labelled)) ?? {});
  const [train] = isRefitted(config, true)
    ? [labelled]
    : await splitByConfig(config, labelled.withProvenance({ loadedColumns: namesOf(fields) }));
  const [label] = requireFields(fields, [config.require(LABEL_KEY)], 'The label');
  const parser = await labelParser(config, table);
  const plan = await planByConfig(config, train);
  const warnings = await plan.findLeaks();
  // The recipe's stages hold what these settings said.
  const kept = Object.entries(written).filter(([key]) => !/^(algorithm$|exclude$|automl\.)/.test(key));
  const source = recipeSource(name, Object.fromEntries(kept), { label, parser }, { ...plan, warnings });
  return { source, warnings, notes: plan.notes };
}
