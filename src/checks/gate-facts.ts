// What the checks in the gate are given.
import type { ConfigProperties } from '../config/properties.js';
import type { Ref } from '../contracts/values.js';
import type { Field } from '../data/field.js';
import type { Agreement } from '../evaluation/agreement.js';
import type { Outcomes } from '../evaluation/outcomes.js';
import type { Usage } from '../model/usage.js';
import type { ModelVersion } from '../registry/model-version.js';
import type { Store } from '../store/store.js';
import type { DataChanges } from './changes.js';

export interface ChallengerFacts {
  store: Store;
  config: ConfigProperties;
  champion: ModelVersion;
  changes: DataChanges;
  /** The challenger's loaded table. */
  loaded: Ref;
  /** The run's nominal time, where that is not simply its start. */
  tick?: string;
  /** In a split by time, the time of the challenger's newest row. */
  lastTime(): Promise<number | undefined>;
  /** Whether a version was trained by the challenger's code and config. With `keys in use`, keys that nothing reads do not count. */
  hasRecipeOf(version: ModelVersion, keys?: 'all keys' | 'keys in use'): Promise<boolean>;
}

/** How the challenger has passed against the champion. A kind of model leaves out what it cannot tell. */
export interface Win {
  metric: { name: string; higherIsBetter: boolean };
  /** The challenger's value of the metric. */
  value: number;
  label?: string;
  /** The labelled rows that the champion's table lacked, where they can be told and are enough to judge on. */
  newRows?: {
    /** The value of the metric on them, for whichever model does better. */
    value(): Promise<number | undefined>;
    /** Their labels, beside the champion's predictions. */
    outcomes(): Promise<Outcomes | undefined>;
    /** Their times, in a split by time. */
    times(): Promise<Float64Array | undefined>;
    /** How well a model that learns from half of them ranks the rest. */
    agreementWithin(): Promise<Agreement | undefined>;
  };
  /** Both models' values on the champion's test rows, if those are loaded as they were. */
  onOldTestRows?(): Promise<{ challenger: number; champion: number } | undefined>;
  /** For a model that picks its columns from those that the table has. */
  columns?: {
    usage: Usage;
    loaded: Field[];
    /** The columns that the champion reads. */
    championReads: string[];
    /** The challenger's value when a column has the values of other rows. */
    valueWithout(column: string): Promise<number | undefined>;
  };
}

export type WinnerFacts = ChallengerFacts & Win;
