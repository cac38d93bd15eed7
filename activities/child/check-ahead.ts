// Finds early what would otherwise stop a run only at its end, or a schedule only at night.
import { monitorSettings } from '../../src/monitor/settings.js';
import { fillInDates } from '../../src/base/dates.js';
import { UsageError, messageOf } from '../../src/base/errors.js';
import { ALERTS_KEY, INPUT_KEYS, OUTCOMES_KEY, OUTPUT_KEYS, WEBHOOK_KEY } from '../../src/config/keys.js';
import { ConfigProperties } from '../../src/config/properties.js';
import { setting } from '../../src/config/settings.js';
import { connect } from '../../src/connectors/connect.js';
import { mayBeName, prefixOf } from '../../src/connectors/dataset-id.js';
import type { ConfigValues, RunKind, Task } from '../../src/contracts/values.js';
import { wantedMetrics } from '../../src/evaluation/evaluation.js';
import { gateMetric, requireRankable } from '../../src/gate/metrics.js';
import { retrainSettings, type RetrainSettings } from '../../src/gate/settings.js';
import { requireKnownKinds } from '../../src/checks/findings.js';
import { recipeChecks } from '../../src/checks/recipe-checks.js';
import { checkSettings } from '../../src/checks/settings.js';
import { BUILT_IN_CHECKS, kindToTrain } from '../../src/kinds/list.js';
import { logSettings } from '../../src/monitor/prediction-log.js';
import type { Bundle } from '../../src/recipe/bundle.js';
import { inputDatasetId, outputDatasetId } from '../../src/recipe/components.js';
import { componentFor, type Recipe } from '../../src/recipe/recipe.js';
import { usesDefault } from '../../src/recipe/run-evaluator.js';
import { StageError, describeFailure } from '../failures.js';
import { RunOutputs } from '../run-outputs.js';
import type { RunScope } from '../run-reads.js';

function onBehalfOf<T>(stage: string, check: () => T): T {
  try {
    return check();
  } catch (error) {
    throw new StageError(stage, error);
  }
}

/** Gives a retraining's settings. `keys` are all that the config has. */
export function checkAhead(
  recipe: Recipe,
  kind: RunKind,
  config: ConfigProperties,
  keys: string[],
  bundle: Bundle,
): RetrainSettings | undefined {
  if (!config.isSecret(WEBHOOK_KEY)) setting(config, WEBHOOK_KEY);
  setting(config, ALERTS_KEY);
  onBehalfOf('check', () => requireKnownKinds(checkSettings(config), [...BUILT_IN_CHECKS, ...recipeChecks(recipe)]));
  logSettings(config);
  monitorSettings(config);
  if (config.task !== 'train') return undefined;
  if (usesDefault(recipe, 'split'))
    onBehalfOf('split', () => [setting(config, 'evaluation.split'), setting(config, 'evaluation.trainRatio')]);
  const isOwn = !usesDefault(recipe, 'evaluate');
  if (!isOwn) onBehalfOf('evaluate', () => wantedMetrics(config));
  if (kind !== 'retrain' && kind !== 'backtest') return undefined;
  return onBehalfOf('compare', () => {
    const settings = retrainSettings(config, keys);
    const { requireMetric = gateMetric } = kindToTrain(recipe, config);
    if (settings.metric) requireMetric(settings.metric, settings.direction, isOwn);
    else if (isOwn && !settings.direction)
      requireRankable({ ...bundle, code: bundle.code + keys.map((key) => JSON.stringify(config.raw(key))).join() });
    // A backtest must not go near the output of the schedule that it plays.
    return { ...settings, score: settings.score && kind === 'retrain' };
  });
}

function savesByDefault(recipe: Recipe, task: Task): boolean {
  return OUTPUT_KEYS[task] !== undefined && !componentFor(recipe, 'saver', task);
}

/** Whether the default saver needs a dataset ID that can be checked now. A secret one is known only in the run. */
function hasOutputToCheck(recipe: Recipe, config: ConfigProperties): boolean {
  const key = OUTPUT_KEYS[config.task];
  return key !== undefined && savesByDefault(recipe, config.task) && !config.isSecret(key);
}

/** For before a run exists. */
export function requireOutput(recipe: Recipe, config: ConfigProperties): void {
  try {
    if (hasOutputToCheck(recipe, config)) outputDatasetId(config);
  } catch (error) {
    throw new UsageError(messageOf(error));
  }
}

/** For before a run exists. */
export function requireCalendar(config: ConfigProperties): void {
  try {
    setting(config, 'backtest.every');
    setting(config, 'backtest.from');
  } catch (error) {
    throw new UsageError(messageOf(error));
  }
}

export async function checkOutput(scope: RunScope): Promise<void> {
  const { recipe, config } = scope;
  if (!savesByDefault(recipe, config.task)) return;
  try {
    const output = await new RunOutputs(scope).open(outputDatasetId(config));
    await output.refuseLoss();
    await output.checkWritable();
  } catch (error) {
    throw new StageError('save', error);
  }
}

/** For a schedule. Its workers may have secrets and reach that this process lacks, so only the words are checked. */
export async function checkUnattended(
  recipe: Recipe,
  kind: RunKind,
  task: Task,
  values: ConfigValues,
  bundle: Bundle,
): Promise<void> {
  try {
    const config = new ConfigProperties(values, task);
    const retrain = checkAhead(recipe, kind, config, Object.keys(values), bundle);
    if (kind === 'monitor') return void (config.isSecret(OUTCOMES_KEY) || config.require(OUTCOMES_KEY));
    if (!componentFor(recipe, 'loader', task) && !config.isSecret(INPUT_KEYS[task])) inputDatasetId(config);
    const saving = retrain?.score ? new ConfigProperties(values, 'score') : config;
    if (!hasOutputToCheck(recipe, saving)) return;
    const output = outputDatasetId(saving);
    if (!prefixOf(output) && !mayBeName(output)) await connect(fillInDates(output, new Date())).checkWritable();
  } catch (error) {
    throw new UsageError(describeFailure(error).message);
  }
}
