// The columns that Braise adds to a log while it makes cases. Stored features are SQL that names them, so they never change.

export const ENTITY = '__braise_entity';
export const TIME = '__braise_time';
/** The event's place among those of its entity, from 1. */
export const POSITION = '__braise_position';
/** The days since the entity's event before. */
export const GAP = '__braise_gap';
/** Whether it is the entity's first event of the day. */
export const OPENS_DAY = '__braise_opens_day';

export const CUT_OFF = '__braise_cut_off';
/** The days from the event to the cut-off. It is null for a case without events. */
export const AGE = '__braise_age';

export const isAdded = (name: string): boolean => name.startsWith('__braise_');
