// A column of yes and no is text in one source and boolean in another. The champion must get it as it learned it.
import type { DataFrame } from '../data/dataframe.js';
import { findField, foldName, kindOf, type Field } from '../data/field.js';
import { quoteName, quoteText } from '../data/sql.js';
import { fromOwnWords, inOwnWords } from '../data/truth-words.js';
import type { Memory } from '../model/memory.js';
import { spelling } from './same-label.js';

/** `known` are the texts that the champion saw in the column. */
function asText(field: Field, known: string[]): string {
  const [yes, no] = ['true', 'false'].map((value) => {
    const meansIt = (text: string): boolean => spelling(fromOwnWords(text, field)) === value;
    return quoteText(known.find(meansIt) ?? inOwnWords(value, field));
  });
  return `case ${quoteName(field.name)} when true then ${yes} when false then ${no} end`;
}

/** Any other word fails, as it would in scoring. */
function asBoolean(name: string, learned: Field): string {
  const [yes, no] = ['true', 'false'].map((value) => quoteText(inOwnWords(value, learned).toLowerCase()));
  const word = `nullif(lower(trim(${quoteName(name)}::VARCHAR)), '')`;
  return `case ${word} when ${yes} then true when ${no} then false else ${word}::BOOLEAN end`;
}

/** `learned` are the columns that the champion loaded. The label stays as it is, since other classes are a fault. */
export async function withTruthAsLearned(
  loaded: DataFrame,
  learned: Field[],
  { profile, label = '' }: Memory,
): Promise<DataFrame> {
  let table = loaded;
  for (const field of await loaded.schema()) {
    const before = findField(learned, field.name);
    if (!before || foldName(field.name) === foldName(label)) continue;
    if (kindOf(before) === 'boolean' && kindOf(field) === 'text')
      table = table.withColumn(field.name, asBoolean(field.name, before));
    if (kindOf(before) === 'text' && kindOf(field) === 'boolean') {
      const { categories = [] } = profile?.columns.find(({ name }) => name === before.name)?.distribution ?? {};
      const known = categories.map(([text]) => text);
      table = table.withColumn(field.name, asText(field, known));
    }
  }
  return table;
}
