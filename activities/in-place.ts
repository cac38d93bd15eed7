// Whether a run saves over its own input, and what that input holds.
import { INPUT_KEYS, OUTPUT_KEYS } from '../src/config/keys.js';
import type { ConfigProperties } from '../src/config/properties.js';
import { readOptionsOf } from '../src/config/read-options.js';
import type { Checkpoint, Task } from '../src/contracts/values.js';
import type { DataFrame, Session } from '../src/data/dataframe.js';
import { componentFor, type Recipe } from '../src/recipe/recipe.js';
import { OwnInput, hasJoinedInput, type Shape } from '../src/registry/own-input.js';
import type { Store } from '../src/store/store.js';

export interface SavingStage {
  store: Store;
  session: Session;
  config: ConfigProperties;
  recipe: Recipe;
  task: Task;
  open(checkpoint: Checkpoint): Promise<DataFrame>;
}

const inputOf = ({ config, task }: SavingStage): string | undefined =>
  config.get(INPUT_KEYS[task]) ?? config.get('datasetId');

/** Undefined unless a write to `output` would replace the run's input. Throws if it would replace a part of it. */
export async function replacedBy(stage: SavingStage, output: string): Promise<OwnInput | undefined> {
  const input = inputOf(stage);
  return input ? OwnInput.find(stage.store, input, output) : undefined;
}

/** After a write. Whether the next read of the run's input would take in `output` too. */
export async function liesInInput(stage: SavingStage, output: string): Promise<boolean> {
  const input = inputOf(stage);
  return input ? hasJoinedInput(stage.store, input, output) : false;
}

/** Before `save`. Where a recipe's own saver writes is not known until it does. */
export async function replacedAhead(stage: SavingStage): Promise<OwnInput | undefined> {
  const { config, recipe, task } = stage;
  const output = componentFor(recipe, 'saver', task) ? undefined : config.get(OUTPUT_KEYS[task]!);
  return output ? replacedBy(stage, output) : undefined;
}

/** A recipe's own loader, or a timeframe, may have left some of the input out of `loaded`. */
export async function heldBy(input: OwnInput, stage: SavingStage, loaded: Checkpoint): Promise<Shape> {
  const { config, recipe, session, task } = stage;
  const options = readOptionsOf(config);
  const fields = await (await stage.open(loaded)).schema();
  const asLoaded = { fields, rows: loaded.rows };
  const isWhole = !options.timeframe && !componentFor(recipe, 'loader', task);
  // Where the read fails, only the loader knows how to do it.
  const table = isWhole
    ? asLoaded
    : await input.table(session.database, { ...options, expected: fields }).catch(() => asLoaded);
  return { ...table, sheets: await input.sheets(session.database) };
}
