import type { Check } from './check.js';
import { backfill } from './rules/backfill.js';
import { blankFeatures } from './rules/blank-features.js';
import { blanks } from './rules/blanks.js';
import { categories } from './rules/categories.js';
import { cutShort } from './rules/cut-short.js';
import { doubled } from './rules/doubled.js';
import { drift } from './rules/drift.js';
import { duplicates } from './rules/duplicates.js';
import { endsEarlier } from './rules/ends-earlier.js';
import { faultyLookup } from './rules/faulty-lookup.js';
import { fewRows } from './rules/few-rows.js';
import { leak } from './rules/leak.js';
import { leakedRows } from './rules/leaked-rows.js';
import { lostRows } from './rules/lost-rows.js';
import { missing } from './rules/missing.js';
import { multiplied } from './rules/multiplied.js';
import { newColumn } from './rules/new-column.js';
import { otherClasses } from './rules/other-classes.js';
import { otherUnits } from './rules/other-units.js';
import { placeholder } from './rules/placeholder.js';
import { relabelled } from './rules/relabelled.js';
import { revised } from './rules/revised.js';
import { rolledBack } from './rules/rolled-back.js';
import { type } from './rules/type.js';
import { unfinishedEnd } from './rules/unfinished-end.js';
import { units } from './rules/units.js';
import { unrelatedLabels } from './rules/unrelated-labels.js';
import { wildLabels } from './rules/wild-labels.js';

/** The checks that every kind of model gets. Where several would hold a challenger at one moment, the first gives the reason. */
export const CHECKS: Check[] = [
  backfill,
  rolledBack,
  missing,
  type,
  blanks,
  blankFeatures,
  categories,
  units,
  otherUnits,
  otherClasses,
  placeholder,
  drift,
  multiplied,
  duplicates,
  fewRows,
  doubled,
  cutShort,
  lostRows,
  endsEarlier,
  revised,
  relabelled,
  faultyLookup,
  wildLabels,
  unfinishedEnd,
  unrelatedLabels,
  leak,
  leakedRows,
  newColumn,
];
