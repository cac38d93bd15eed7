import { BraiseError, messageOf } from '../base/errors.js';
import { openSession } from '../connectors/local-session.js';
import type { Estimator, StageClass, Transformer } from '../ml/stage.js';
import { CHECKS } from './checks.js';
import { Subject } from './subject.js';

const MIN_ROWS = 12;

/** The name of one of `checkStage`'s checks, as in its result and in `skip`. */
export type CheckName = keyof typeof CHECKS;

/** The rows that `checkStage` tries a stage on, and its options. */
export interface StageCheck {
  /** Ordinary rows that the stage can learn from: a few dozen, with no blank in the first. */
  rows: readonly object[];
  /** The classes of the models that your estimator gives. Those of the stages themselves are known. */
  customStages?: StageClass[];
  /** Columns not to vary, besides those that a `labelCol`, `ratingCol`, `weightCol` or `exposureCol` names. */
  labels?: string[];
  /** Checks that do not apply, each with the reason. */
  skip?: Partial<Record<CheckName, string>>;
}

/**
 * Runs the checks that every built-in stage passes, and throws an error that lists each failure. Give a stage that
 * takes vectors or words in a Pipeline, after the stages that make them. `refused` is a pass: the stage threw a
 * BraiseError.
 *
 * @throws AggregateError with an error for each check that failed.
 * @throws BraiseError if there are fewer than 12 rows.
 *
 * @example
 * ```ts
 * import { Imputer } from 'braise';
 * import { checkStage } from 'braise/testing';
 *
 * const rows = Array.from({ length: 30 }, (_, i) => ({ price: 100 + 2.5 * i }));
 * const results = await checkStage(new Imputer({ inputCol: 'price', outputCol: 'filledPrice' }), { rows });
 * console.log(results);
 * ```
 */
export async function checkStage(
  stage: Estimator | Transformer,
  { rows, customStages = [], labels = [], skip = {} }: StageCheck,
): Promise<Record<CheckName, 'passed' | 'refused' | 'skipped'>> {
  if (rows.length < MIN_ROWS)
    throw new BraiseError(`checkStage needs at least ${MIN_ROWS} rows, and got ${rows.length}.`);
  const session = openSession();
  try {
    const subject = await Subject.of(stage, session.fromRows(rows), [...customStages], labels);
    subject.customStages.push(...subject.pipeline.stages.map(({ constructor }) => constructor as StageClass));
    const model = await subject.fit();
    const usual = await subject.outputs(model);
    const results: Record<string, 'passed' | 'refused' | 'skipped'> = {};
    const failures: Error[] = [];
    for (const name of Object.keys(CHECKS) as CheckName[]) {
      try {
        results[name] = skip[name] ? 'skipped' : ((await CHECKS[name](subject, model, usual)) ?? 'passed');
      } catch (error) {
        failures.push(new Error(`${name}: ${messageOf(error)}`, { cause: error }));
      }
    }
    if (failures.length === 0) return results;
    const uid = subject.pipeline.stages.at(-1)?.uid ?? stage.uid;
    throw new AggregateError(
      failures,
      [`${uid} does not conform.`, ...failures.map(({ message }) => `- ${message}`)].join('\n'),
    );
  } finally {
    await session.close();
  }
}
