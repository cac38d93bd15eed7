import { matchOutcomes, type Carried } from '../../src/monitor/match.js';
import { monitorSettings } from '../../src/monitor/settings.js';
import { monitoredModel, type Target } from '../../src/monitor/targets.js';
import { BraiseError, messageOf } from '../../src/base/errors.js';
import { listNames } from '../../src/base/text.js';
import { LABEL_KEY, OUTCOMES_KEY } from '../../src/config/keys.js';
import type { ConfigProperties } from '../../src/config/properties.js';
import { planOrNone } from '../../src/config/resampling.js';
import { setting } from '../../src/config/settings.js';
import type { ConfigLayers } from '../../src/contracts/values.js';
import type { DataFrame } from '../../src/data/dataframe.js';
import { findField, requireFields, type Field } from '../../src/data/field.js';
import { kindOfVersion } from '../../src/kinds/list.js';
import { expectDataFrame } from '../../src/ml/trained-model.js';
import { componentFor } from '../../src/recipe/recipe.js';
import { Catalog } from '../../src/registry/catalog.js';
import { isOutsideFault } from '../../src/store/documents.js';
import { summaryOf } from '../data-checks.js';
import type { StageBody } from '../stage-body.js';
import type { StageContext } from '../stage-context.js';

async function idColumnsOf(context: StageContext): Promise<string[]> {
  const { config, job, stageCode } = context;
  const idColumns = (await summaryOf(context, stageCode.version))?.idColumns ?? setting(config, 'evaluation.idColumns');
  if (idColumns?.length) return idColumns;
  throw new BraiseError(
    `The model "${job.run.name}" logs no predictions, since nothing identifies its rows. ` +
      'Train it again with --set evaluation.idColumns=COLUMN, and score with that version.',
  );
}

function carriedColumns(config: ConfigProperties): Carried {
  const plan = planOrNone(config);
  return {
    segment: monitorSettings(config).segmentColumn,
    cluster: plan?.by === 'time' ? plan.column : plan?.groupColumn,
    naive: setting(config, 'evaluation.scalingColumn'),
  };
}

/** The training data's columns, with the label also under the name that the outcomes give it. */
async function trainedFields({ store }: StageContext, { version, summary }: Target, label: string): Promise<Field[]> {
  const trained = await store.getValue<Field[]>(version.objects.schema);
  const trainedLabel = findField(trained, summary.label);
  return trainedLabel && !findField(trained, label) ? [...trained, { ...trainedLabel, name: label }] : trained;
}

/** Reads the outcomes with the types and formats of the training data. Its `read.text` and `timeframe` do not apply. */
async function readOutcomes(context: StageContext, fields: Field[]): Promise<DataFrame> {
  const { store, config, session, stageCode } = context;
  context.expectedFields = fields;
  context.trainedOptions = await stageCode.bundle?.readOptions(
    async (id) => (await new Catalog(store).find(id))?.options,
  );
  const outcomes = session.read(config.require(OUTCOMES_KEY), { text: [], timeframe: 0 });
  await outcomes.schema();
  return outcomes;
}

/** Makes the label and IDs as training did. */
async function transformed(
  context: StageContext,
  model: Target,
  outcomes: DataFrame,
  needed: string[],
): Promise<DataFrame> {
  const { recipe, config } = await context.as(model.version, 'transformerCode');
  const transformer = componentFor(recipe, 'transformer', 'train');
  if (!transformer) return outcomes;
  try {
    const data = expectDataFrame(await transformer.transform(config.with({}, 'train'), outcomes), 'transform');
    return context.open(await context.checkpoint(data));
  } catch (error) {
    if (isOutsideFault(error)) throw error;
    throw new BraiseError(
      `The model's transformer makes or changes ${listNames(needed)}, but failed on the outcomes: ${messageOf(error)} ` +
        'Give them the columns that it reads, or name with --label a column that has the label as the model learned it.',
    );
  }
}

async function readEvents(context: StageContext, model: Target): Promise<DataFrame> {
  const events = await readOutcomes(context, await context.store.getValue<Field[]>(model.version.objects.schema));
  return transformed(context, model, events, [model.summary.label]);
}

/** `isNamed` says that the run was told the label's column. */
async function readLabelled(
  context: StageContext,
  model: Target,
  { idColumns, label, isNamed }: { idColumns: string[]; label: string; isNamed: boolean },
): Promise<DataFrame> {
  const loaded = await trainedFields(context, model, label);
  const outcomes = await readOutcomes(context, loaded);
  const given = await outcomes.schema();
  const lacking = [label, ...idColumns].filter((name) => !findField(given, name));
  requireFields(
    given,
    lacking.filter((name) => findField(loaded, name) ?? (isNamed && name === label)),
    'Monitoring',
  );
  const needed = model.summary.test?.isRewritten && !isNamed ? [...new Set([label, ...lacking])] : lacking;
  return needed.length > 0 ? transformed(context, model, outcomes, needed) : outcomes;
}

export const match: StageBody<'match'> = async (context) => {
  const { config, job } = context;
  const idColumns = await idColumnsOf(context);
  // What is read of the log must not be claimed for this run, or it would outlast its retention.
  const store = context.store.fresh();
  store.onDamage = (message) => context.warn(message);
  const model = await monitoredModel(store, context.pinnedVersion);
  const { overrides } = await store.getValue<ConfigLayers>(job.run.settings);
  const isNamed = LABEL_KEY in overrides;
  const label = isNamed ? config.require(LABEL_KEY) : model.summary.label;

  const kind = kindOfVersion(model.version);
  const given =
    kind.fromLog && !isNamed
      ? await kind.fromLog.outcomes(store, model.version, await readEvents(context, model))
      : await readLabelled(context, model, { idColumns, label, isNamed });
  const outcomes = (await kind.asPredicted?.(store, model.version, given)) ?? given;

  const carried = carriedColumns(config);
  const { rows, unmatched, unlabelled, hasSegments } = await matchOutcomes(outcomes, {
    store,
    model,
    idColumns,
    label,
    carried,
    warn: (message) => context.warn(message),
    raise: (message) => context.raise('no match', message),
  });
  const data = await context.checkpoint(rows);
  if (carried.segment && !hasSegments && data.rows > 0) {
    throw new BraiseError(
      `Neither the outcomes nor the scored rows have the column "${carried.segment}" to slice by. Correct --by or monitor.segmentColumn.`,
    );
  }
  return { data, unmatched, unlabelled, rows: data.rows };
};
