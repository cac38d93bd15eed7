// What a table of scored rows looks like in the prediction log.
import { BraiseError } from '../base/errors.js';
import { listNames } from '../base/text.js';
import type { ConfigProperties } from '../config/properties.js';
import { setting } from '../config/settings.js';
import { findField, foldName, type Field } from '../data/field.js';
import type { Layout } from '../data/layout.js';
import { numbered } from '../model/name-clashes.js';
import type { Summary } from '../model/summary.js';

/** The log's own names for the model's columns, which are the same whatever the output called them. */
export const PREDICTION = '__braise_prediction';
/** By the class's position among the version's, since names are blind to case and classes are not. */
export const probabilityOf = (position: number): string => `__braise_probability_${position}`;
/** Where the rows of a batch were predicted at different times. */
export const PREDICTED_AT = '__braise_at';

export interface LogSettings {
  idColumns: string[];
  keepMs: number;
}

/** Undefined where nothing is to be logged. */
export function logSettings(config: ConfigProperties, summary?: Summary): LogSettings | undefined {
  const idColumns = summary?.idColumns ?? setting(config, 'evaluation.idColumns');
  const keepMs = setting(config, 'monitor.keep');
  return setting(config, 'monitor.log') && idColumns?.length ? { idColumns, keepMs } : undefined;
}

/** Beside a column of the prediction's name in the input, the model's own come later and have a `number`. */
export function findPrediction<F extends Field>(fields: F[], name: string): { field: F; number: string } | undefined {
  const start = name.split('_')[0].length;
  const numberIn = (candidate: Field): string =>
    candidate.name.slice(start, start + candidate.name.length - name.length);
  const field = fields.findLast(
    (candidate) =>
      /^\d*$/.test(numberIn(candidate)) && foldName(candidate.name) === foldName(numbered(name, numberIn(candidate))),
  );
  return field && { field, number: numberIn(field) };
}

export const classesOf = ({ confusion }: Summary): string[] => confusion?.classes ?? [];

/** The prediction, and then the probabilities, each with its name in the log. Empty where there is no prediction. */
export function modelColumns<F extends Field>(fields: F[], summary: Summary): { field: F; name: string }[] {
  const prediction = findPrediction(fields, summary.predictions.name);
  if (!prediction) return [];
  const probabilityCols = summary.test?.probabilityCols ?? classesOf(summary).map((text) => `probability_${text}`);
  const probabilities = probabilityCols.flatMap((name, position) => {
    const field = findField(fields, numbered(name, prediction.number));
    return field ? [{ field, name: probabilityOf(position) }] : [];
  });
  return [{ field: prediction.field, name: PREDICTION }, ...probabilities];
}

/** The same files under the log's names. The other columns lie in them anyway, and outcomes can be sliced by any. */
export function asLogged(scored: Layout, summary: Summary, idColumns: string[]): Layout {
  const { columns } = scored;
  const renamed = modelColumns(columns, summary).map(({ field, name }) => ({ ...field, name }));
  const lacking = [
    ...idColumns.filter((name) => !findField(columns, name)),
    ...(renamed.length > 0 ? [] : ['prediction']),
  ];
  if (lacking.length > 0) throw new BraiseError(`The scored rows lack ${listNames(lacking)}.`);
  return { ...scored, columns: [...columns, ...renamed] };
}
