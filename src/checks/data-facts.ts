// What the checks of data are given.
import type { DataFrame } from '../data/dataframe.js';
import type { Field } from '../data/field.js';
import type { ColumnChange } from '../diff/changed-rows.js';
import type { Shift } from '../diff/shift.js';
import type { TableDiff } from '../diff/table-diff.js';
import type { TrainedModel } from '../ml/trained-model.js';
import type { Tables } from '../model/fingerprints.js';
import type { ColumnProfile, Distribution, Profile, Sample } from '../model/profile.js';
import type { Usage } from '../model/usage.js';
import type { CheckSettings } from './settings.js';

export interface TableFacts {
  settings: CheckSettings;
  /** How many rows were loaded, and how many the transformer made of those. */
  rows: number;
  transformedRows: number;
  tables: Tables;
  /** The profile of the table that the live model, or the one that scores, was made from. */
  before?: Profile;
  /** Absent in scoring, whose batches have nothing to do with each other. */
  training?: {
    diff: TableDiff;
    /** The live version's number. */
    live?: number;
    label?: string;
    /** A sample of the loaded label, without blanks. */
    labels: Sample['values'];
  };
}

/** A column's values beside those that the model was made from. Amounts that are text are numbers in both. */
export interface ComparedValues {
  before: Distribution;
  sample: Sample;
  /** Absent where the values are expected to move on, or are all blank. */
  shift?: Shift & { limit: number };
  /** The fraction of rows in which a long list may have new categories. Training learns them, which scoring cannot. */
  toleratedNew: number;
}

export interface ColumnFacts {
  name: string;
  /** Opens a message, as in `The column "price"`. */
  subject: string;
  before: ColumnProfile;
  /** What the column holds now. Undefined if it is gone. */
  kind: ColumnProfile['kind'] | undefined;
  /** Absent unless the column is of its old kind. */
  values?: ComparedValues;
  /** In scoring, the values as they were loaded. Absent where the rows are no fair sample. */
  scored?: Sample;
}

export interface OldRowsFacts {
  subject: string;
  change: ColumnChange;
  /** Whether the live model's predictions may depend on the column. */
  matters: boolean;
  hasLabel: boolean;
}

export interface NewRowsFacts {
  name: string;
  /** Opens a message, as in `In the 40 new rows, the column "price"`. */
  subject: string;
  /** The same for a message that says itself which rows it means, as in `The column "price"`. */
  plainSubject: string;
  isLabel: boolean;
  matters: boolean;
  /** How many rows are new, and how many the live model's table had. */
  rows: number;
  liveRows: number;
  /** The live version's number. */
  live: number;
  values: ComparedValues;
  /** Whether the new rows differ from the batch before them no more than one batch usually does from the next. */
  isUsualStep(): Promise<boolean>;
  /** Samples of the earlier rows, in stretches of about the new rows' length, from all over the table's history. */
  earlierStretches(): Promise<Sample[]>;
}

export interface ModelFacts {
  usage: Usage;
  /** The live model's. */
  liveUsage?: Usage;
  /** Decides which remedy the user has. */
  isNoCode: boolean;
}

export interface PickedFacts {
  rows: DataFrame;
  model: TrainedModel;
  usage?: Usage;
  /** The columns that the model's training loaded. */
  loaded: Field[];
}
