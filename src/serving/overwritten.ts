import { findField, namesOf, type Field } from '../data/field.js';
import { tokenize } from '../data/sql-tokens.js';
import { dryRun } from '../data/trace.js';
import type { LoadedScorer } from './scoring.js';

/** The names that a query gives to its own expressions. Scans of other datasets name their columns too, and do not count. */
function aliasesIn(query: string): Set<string> {
  const tokens = tokenize(query.replace(/\bg\d+\.c\d+::.*? as "/gs, '"')) ?? [];
  return new Set(
    tokens.flatMap(({ text }, i) =>
      tokens[i - 1]?.kind === 'word' && tokens[i - 1].text === 'as' ? text.toLowerCase() : [],
    ),
  );
}

/** The raw columns to which the transformer gives other values under the same name. If it reads rows itself, any may be. */
export async function overwrittenColumns(
  { session, shaping, inputs }: LoadedScorer,
  trained: Field[],
): Promise<string[]> {
  const shared = trained.filter(({ name }) => findField(inputs, name));
  const run = await dryRun(session, trained, shaping.apply);
  if (!run) return namesOf(shared);
  const { query, lineage } = run.made;
  const isPassed = ({ name }: Field, position: number): boolean => lineage?.unchanged.get(name)?.position === position;
  if (lineage)
    return namesOf(trained.filter((field, position) => shared.includes(field) && !isPassed(field, position)));
  const aliases = aliasesIn(query.replaceAll(run.given.query, 'select 1'));
  return namesOf(shared.filter(({ name }) => aliases.has(name.toLowerCase())));
}
