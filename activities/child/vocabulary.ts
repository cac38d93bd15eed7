// The names that a stage's messages may quote, which are no row values: columns, settings, and the recipe's own words.
import type { Vocabulary } from '../../src/base/row-values.js';
import { asText } from '../../src/config/keys.js';
import { SETTINGS } from '../../src/config/settings.js';
import type { ConfigLayers, Ref } from '../../src/contracts/values.js';
import { foldName, namesOf, type Field } from '../../src/data/field.js';
import type { Bundle } from '../../src/recipe/bundle.js';
import { Registry } from '../../src/registry/registry.js';
import { columnsOf } from '../../src/store/checkpoints.js';
import type { Store } from '../../src/store/store.js';
import type { StageJob } from '../job.js';

const isCheckpoint = (input: unknown): input is { ref: Ref } =>
  typeof input === 'object' && input !== null && 'ref' in input;

/** How a stage ended. An error is the recipe's if its code has put the message together. */
export type Ending = 'done' | 'error' | "recipe's error";

export async function vocabularyOf(store: Store, job: StageJob, ending: Ending): Promise<Vocabulary> {
  const { run } = job;
  const version = run.model && (await new Registry(store).resolve(run.model.name, run.model.version));
  // A file that lacks its header has a row for its names, and then the run fails for want of a column.
  const tables = ending === 'error' ? [] : Object.values(job.input).filter(isCheckpoint);
  const [{ config, overrides }, columns, trainedOn] = await Promise.all([
    store.getValue<ConfigLayers>(run.settings),
    Promise.all(tables.map(({ ref }) => columnsOf(store, ref))),
    version ? store.getValue<Field[]>(version.objects.schema) : [],
  ]);
  const given = Object.entries({ ...config, ...overrides }).flatMap(([key, value]) => [key, asText(value)]);
  const known = [...columns.flat(), ...namesOf(trainedOn), ...Object.keys(SETTINGS), ...given, run.name, run.recipe];
  const names = new Set(known.map(foldName));
  const isName = (text: string): boolean => names.has(foldName(text));
  if (ending !== "recipe's error") return { isName };

  const codes = new Set([run.code, ...(version ? [version.objects.modelCode, version.objects.transformerCode] : [])]);
  const bundles = await Promise.all([...codes].map((code) => store.getValue<Bundle>(code)));
  const text = [...bundles.map(({ code }) => code.replace(/\\[nt]/g, ' ')), ...known].join(' ');
  const words = new Set(text.match(/[\p{L}\p{N}_]+/gu));
  return { isName, isOwnWord: (word) => words.has(word) };
}
