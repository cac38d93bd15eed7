import { tzOffset } from '@date-fns/tz/tzOffset';
import { DAY_MS, HOUR_MS, MINUTE_MS } from './durations.js';
import { UsageError } from './errors.js';

const PLACEHOLDER = /\{(date|year|month|day|hour)(?:([+-]\d{1,5})([dh]))?\}/g;

export function checkTimeZone(timeZone: string): string {
  try {
    // Temporal minds the case of a name, where Intl does not.
    const known = new Intl.DateTimeFormat('en', { timeZone }).resolvedOptions().timeZone;
    return known.toLowerCase() === timeZone.toLowerCase() || !/^[A-Z]/.test(timeZone) ? known : timeZone;
  } catch {
    throw new UsageError(`"${timeZone}" is not a time zone. Give an IANA name, such as Europe/Berlin or UTC.`);
  }
}

/** How many milliseconds the zone's clocks are ahead of UTC at an instant. */
export function aheadOfUtc(instant: number, timeZone: string): number {
  // Asking for any zone loads the rules of all.
  return timeZone === 'UTC' ? 0 : Math.round(tzOffset(timeZone, new Date(instant)) * MINUTE_MS);
}

/** What a clock in the zone shows, as `2026-01-05T02:00:00`. */
export function wallClock(time: Date, timeZone = 'UTC'): string {
  const instant = time.getTime();
  return new Date(instant + aheadOfUtc(instant, timeZone)).toISOString().replace(/\.\d+Z$/, '');
}

/** Whether a stored time is further ahead than clocks commonly differ, so that it tells nothing of what came first. */
export function isInFuture(time: string): boolean {
  return Date.parse(time) > Date.now() + MINUTE_MS;
}

export function hasDatePlaceholder(text: string): boolean {
  return text.search(PLACEHOLDER) >= 0;
}

/** Fills in `{date}`, `{year}`, `{month}`, `{day}` and `{hour}`, each with an optional shift, as in `{date-1d}`. */
export function fillInDates(text: string, now: Date, timeZone = 'UTC'): string {
  return text.replace(PLACEHOLDER, (_, part: string, shift = '0', unit?: string) => {
    // Days go by the calendar, since one of them may have 23 or 25 hours.
    const hours = unit === 'h' ? Number(shift) : 0;
    const days = unit === 'h' ? 0 : Number(shift);
    const instant = now.getTime() + hours * HOUR_MS;
    const clock = instant + aheadOfUtc(instant, timeZone);
    const [year, month, day, hour] = new Date(clock + days * DAY_MS).toISOString().split(/\D/);
    return { year, month, day, hour }[part] ?? `${year}-${month}-${day}`;
  });
}

/** A date or time as typed. One without an offset is in `timeZone`, and a date alone has the time of day `clock`. */
export function parseZonedTime(text: string, timeZone: string, clock = '00:00'): Date {
  const [, day, time = clock, offset] =
    /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?)(Z|[+-]\d\d:\d\d)?)?$/.exec(text) ?? [];
  const typed = Date.parse(`${day}T${time}${offset ?? 'Z'}`);
  // Date would turn 30 February into 2 March.
  if (Number.isNaN(typed) || !new Date(day).toISOString().startsWith(day))
    throw new UsageError(`"${text}" is not a time. Give one such as 2026-01-05 or 2026-01-05T02:00+01:00.`);
  if (offset) return new Date(typed);
  // The offset depends on the instant that is sought, so a first guess at that picks it.
  const guess = typed - aheadOfUtc(typed, timeZone);
  return new Date(typed - aheadOfUtc(guess, timeZone));
}
