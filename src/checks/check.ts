// What a check is. Each of Braise's is a file in rules/ and a line in list.ts.
import type { Awaitable } from '../ml/stage.js';
import type { ColumnFacts, ModelFacts, NewRowsFacts, OldRowsFacts, PickedFacts, TableFacts } from './data-facts.js';
import type { ChallengerFacts, WinnerFacts } from './gate-facts.js';

/** One thing that a check has noticed. It may warn, hold, stop scoring, or do several of those. */
export interface Sign {
  /** The column that it is about. `checks.ignore` silences the sign by this name. */
  column?: string;
  /** The warning, in sentences. */
  message?: string;
  /** True if the data has always been so, and has not changed since the live model. `checks.stopOn=all` lets that pass. */
  isStanding?: boolean;
  /** Why the challenger is held, as a clause for "Version 3 is held: …". */
  hold?: string;
  /** Why predictions for these rows would be worthless, in sentences. A scheduled scoring run fails with it. */
  stop?: string;
}

/** What a hook returns: nothing, a sign, or several. */
export type Signs = Sign | Sign[] | undefined;

/** What lets a challenger pass a hold: the column is in `checks.ignore`, or the code or config is not the champion's. */
export type Waiver = 'ignore' | 'recipeChanged';

/** When a check runs, and what it is given then. A check has a hook for each moment that concerns it. */
export interface Hooks {
  /** In training and scoring, on the number of rows. It comes first, since lost rows explain other findings. */
  size?(facts: TableFacts): Signs;
  /** For each column that the model was made from: in training, in scoring, on predictions and on a day of serving. */
  column?(facts: ColumnFacts): Signs;
  /** In training and scoring, on the table as a whole. */
  table?(facts: TableFacts): Awaitable<Signs>;
  /** In training, for each column that has changed in rows that were there before. */
  oldRows?(facts: OldRowsFacts): Signs;
  /** In training, for each column of each batch of new rows. */
  newRows?(facts: NewRowsFacts): Awaitable<Signs>;
  /** On a model that was just trained. */
  model?(facts: ModelFacts): Signs;
  /** In scoring, on the rows that are to be scored, after the transformer and `--where`. */
  picked?(facts: PickedFacts): Awaitable<Signs>;
  /** In the gate, before the challenger is compared with the champion. */
  challenger?(facts: ChallengerFacts): Awaitable<Signs>;
  /** In the gate, once the challenger has passed against the champion. */
  winner?(facts: WinnerFacts): Awaitable<Signs>;
}

/** A rule about data or models. The manual's tables are written from `finds` and `holds`. */
export interface Check extends Hooks {
  /** Unique. An open run's holds are stored under it. */
  name: string;
  /** For a check whose signs have a `message`. */
  finds?: {
    /** The word for its findings in `checks.stopOn` and in events. Related checks share one. */
    kind: string;
    /** Completes "A finding when …". */
    when: string;
  };
  /** For a check whose signs have a `hold`. */
  holds?: {
    /** Completes "The challenger is held when …". */
    when: string;
    /** Whether a later run may pass by itself. Otherwise only a person can clear the hold. */
    isUnsettled?: boolean;
    waivedBy?: Waiver[];
  };
}
