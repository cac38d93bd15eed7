import { isNoCode } from '../../src/automl/no-code-pipeline.js';
import { redact } from '../../src/base/secrets.js';
import { listNames, shorten } from '../../src/base/text.js';
import { LABEL_KEY } from '../../src/config/keys.js';
import { SETTING_KEYS } from '../../src/config/settings.js';
import type { BlendWork, StageInput } from '../../src/contracts/stages.js';
import { requireFields, type Field } from '../../src/data/field.js';
import { BlendClassificationModel, BlendRegressionModel } from '../../src/ml/blend/blend-models.js';
import { learnerOf, type Learner } from '../../src/ml/learner.js';
import { listen } from '../../src/ml/messages.js';
import { fitModel } from '../../src/model/fitting.js';
import { withLists } from '../../src/model/list-features.js';
import { openModel } from '../../src/model/open-model.js';
import type { FittedFeatures, Scope } from '../../src/model/saved-model.js';
import { usesDefault } from '../../src/recipe/run-evaluator.js';
import { storePlan } from '../blend-plan.js';
import { finishModel, learnerTypeOf } from '../finish-model.js';
import type { StageBody } from '../stage-body.js';
import type { StageContext } from '../stage-context.js';

/** A wrong label should not come to light only after hours of training. */
function checkLabel(context: StageContext, fields: Field[] | undefined): void {
  const label = usesDefault(context.recipe, 'evaluate') && context.config.get(LABEL_KEY);
  if (label && fields) requireFields(fields, [label], `The label (${LABEL_KEY})`);
}

function warnOfUnusedWishes(context: StageContext): void {
  if (context.configRead.some(([key]) => key === 'automl.effort')) return;
  const unused = SETTING_KEYS.filter((key) => key.startsWith('automl.') && context.config.get(key));
  if (unused.length > 0)
    context.warn(
      `${listNames(unused)} had no effect, being for a recipe without a pipeline. In a pipeline, set the learner's own parameters.`,
    );
}

/** Without a pipeline the label's values decide between classes and amounts. A refit must not decide otherwise than its test. */
function forTaskOf(tested: Learner | undefined, scope: Scope): Scope {
  if (!tested || !isNoCode(scope.recipe) || scope.config.get('algorithm')) return scope;
  const [algorithm] = tested.traits.outcomes;
  return { ...scope, config: scope.config.with({ algorithm }) };
}

async function fitOn(context: StageContext, input: StageInput<'train'>) {
  const { store, session } = context;
  let notes: string[] | undefined;
  listen(session, { note: (note) => (notes ??= []).push(shorten(note, 600)) });
  const dataset = await context.open(input.data);
  const fitted = input.features
    ? await store.getValue<FittedFeatures>(input.features)
    : { inputs: await dataset.schema(), features: [] };
  const tested = input.tested ? learnerOf((await openModel(context, input.tested)).stages) : undefined;
  const scope = forTaskOf(tested, await context.withChoice(input.choice));
  let blend: BlendWork | undefined;
  const saved = await fitModel(scope, withLists(dataset, fitted), fitted, {
    check: (fields) => checkLabel(context, fields),
    handOver: async (plan) => void (blend = await storePlan(store, plan)),
    tested: tested instanceof BlendRegressionModel || tested instanceof BlendClassificationModel ? tested : undefined,
  });
  warnOfUnusedWishes(context);
  const params =
    saved.params &&
    (JSON.parse(
      JSON.stringify(saved.params, (_, value: unknown) => (typeof value === 'string' ? redact(value) : value)),
    ) as typeof saved.params);
  return {
    model: await store.putValue({ ...saved, params, notes }, 'the model'),
    notes,
    blend,
    rows: input.data.rows,
    learnerType: learnerTypeOf(saved),
  };
}

export const train: StageBody<'train'> = async (context, input) => {
  const { tables: _tables, heldOut: _heldOut, ...toFit } = input;
  const { learnerType, ...fitted } = await context.cached([context.code], () => fitOn(context, toFit), toFit);
  return { ...fitted, model: await finishModel(context, fitted.model, learnerType, input) };
};
