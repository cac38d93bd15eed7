// The part of the table of settings that is about models of events.
import { DAY_MS, HOUR_MS } from '../base/durations.js';
import * as is from './setting-types.js';

export const ENTITY_KEY = 'events.entityColumn';
/** The column that holds a case's cut-off. */
export const AS_OF = 'as_of';

export const EVENT_SETTINGS = {
  [ENTITY_KEY]: { type: is.column, about: 'model', doc: 'Whose events the rows are; `--entity` sets it.' },
  'events.timeColumn': { type: is.column, about: 'model', doc: 'When an event happened; `--time` sets it.' },
  'events.horizon': {
    type: is.interval,
    about: 'model',
    doc: 'How far after a cut-off the label looks, such as `90d` or `3M`; `--horizon` sets it.',
  },
  'events.active': {
    type: is.interval,
    default: '1y',
    about: 'model',
    doc: 'An entity is a case if it has an event within this time before the cut-off.',
  },
  'events.keepCopies': {
    type: is.boolean,
    default: 'false',
    about: 'model',
    doc: 'Counts rows that are alike in every column as separate events.',
  },
} as const;

const LONGEST = { hour: HOUR_MS, day: DAY_MS, week: 7 * DAY_MS, month: 31 * DAY_MS, year: 366 * DAY_MS };

/** The most milliseconds that an interval can have. */
export function longestOf({ count, unit }: is.Interval): number {
  return count * LONGEST[unit];
}
