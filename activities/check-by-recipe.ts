import { redact } from '../src/base/secrets.js';
import { shorten } from '../src/base/text.js';
import type { Findings } from '../src/checks/findings.js';
import { runRecipeChecks } from '../src/checks/recipe-checks.js';
import type { Tables } from '../src/model/fingerprints.js';
import { KeptValues } from '../src/registry/kept-values.js';
import { vocabularyOf } from './child/vocabulary.js';
import { newFindings } from './data-checks.js';
import type { StageContext } from './stage-context.js';

const MAX_MESSAGE = 200;

/** Runs the recipe's checks. They are never cached, since one may ask the clock or a service. */
export async function checkByRecipe(context: StageContext, tables: Tables): Promise<Findings> {
  const { store, job } = context;
  // A recipe's message may hold a row's value without quotes, as its errors may.
  const conceal = async (messages: string[]): Promise<string[]> => {
    const warnings = messages.map((message) => shorten(redact(message), MAX_MESSAGE));
    const vocabulary = () => vocabularyOf(store, job, "recipe's error");
    return (await new KeptValues(store, job.workflowId).conceal({ warnings }, vocabulary)).warnings;
  };
  const found = newFindings(context, undefined);
  await runRecipeChecks(found, context, tables, conceal);
  return found;
}
