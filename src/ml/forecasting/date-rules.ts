// The dates of periods that go by the month but have no fixed day: working days, half months, and 4-4-5 periods.
import { DAY_MS } from '../../base/durations.js';
import { commonest, modulo } from './statistics.js';

const WEEK_MS = 7 * DAY_MS;
const FISCAL_YEAR_MS = 52 * WEEK_MS;
const WORKDAYS = [1, 2, 3, 4, 5];
const WEEK_PATTERNS = [
  [4, 4, 5],
  [4, 5, 4],
  [5, 4, 4],
];
/** Where several days fit as well, the first of these is taken. */
const DAYS = [...new Set([31, 1, 15, ...Array.from({ length: 30 }, (_, i) => i + 1)])];
const LATEST_DATES = 72;

/** These days of each month. With `weekdays`, each moves in `direction` until it is on one of them. */
interface DayRule {
  days: number[];
  weekdays?: number[];
  direction: number;
}

/**
 * Years of twelve periods of whole weeks, one of which begins at `start`. With an `anchor`, a year begins within the week
 * from that date, so some have 53 weeks.
 */
interface FiscalRule {
  weeks: number[];
  start: number;
  anchor?: number;
}

export type DateRule = DayRule | FiscalRule;

export function monthOf(time: number): number {
  const date = new Date(time);
  return 12 * date.getUTCFullYear() + date.getUTCMonth();
}

/** A month that is too short for `day` gives its last. */
export function dayIn(month: number, day: number): number {
  const dateOf = (later: number, dayOfMonth: number): number =>
    new Date(0).setUTCFullYear(0, month + later, dayOfMonth);
  return Math.min(dateOf(0, day), dateOf(1, 0));
}

/** In months since the year 0, with the part of the month that has passed at noon. */
export function monthsAt(time: number): number {
  const month = monthOf(time);
  return month + (new Date(time).getUTCDate() - 0.5) / new Date(dayIn(month, 31)).getUTCDate();
}

function movedTo(weekdays: number[] | undefined, direction: number, date: number): number {
  const isThere = !weekdays || weekdays.includes(new Date(date).getUTCDay());
  return isThere ? date : movedTo(weekdays, direction, date + direction * DAY_MS);
}

function fiscalYear({ weeks, start, anchor }: FiscalRule, later: number): number[] {
  const earliest =
    anchor === undefined ? undefined : dayIn(monthOf(anchor) + 12 * later, new Date(anchor).getUTCDate());
  const first = earliest === undefined ? start + later * FISCAL_YEAR_MS : earliest + modulo(start - earliest, WEEK_MS);
  const withinQuarter = [0, weeks[0], weeks[0] + weeks[1]];
  return [0, 13, 26, 39].flatMap((quarter) => withinQuarter.map((week) => first + (quarter + week) * WEEK_MS));
}

/** The rule's dates around a month, those of the months before and after it among them. */
export function datesAround(rule: DateRule, month: number): number[] {
  const near = [-1, 0, 1];
  if ('days' in rule) {
    const dates = near.flatMap((later) => rule.days.map((day) => dayIn(month + later, day)));
    return dates.map((date) => movedTo(rule.weekdays, rule.direction, date));
  }
  const year = Math.floor((month - monthOf(rule.start)) / 12);
  return near.flatMap((later) => fiscalYear(rule, year + later));
}

function hitsOf(rule: DateRule, dates: number[]): number {
  return dates.filter((date) => datesAround(rule, monthOf(date)).includes(date)).length;
}

function bestRule<Rule extends DateRule>(rules: Rule[], dates: number[]): Rule {
  const hits = rules.map((rule) => hitsOf(rule, dates));
  return rules[hits.indexOf(Math.max(...hits))];
}

/** The rule that gives most of the latest dates. `slotOf` says which of a month's periods a date is in. */
export function findDateRule(all: number[], slotOf: (date: number) => number): DateRule {
  const dates = all.slice(-LATEST_DATES);
  const weekday = commonest(dates.map((date) => new Date(date).getUTCDay()));
  const slots = [...new Set(dates.map(slotOf))].map((slot) => dates.filter((date) => slotOf(date) === slot));
  const isWeekly = dates.every((date) => modulo(date - dates[0], WEEK_MS) === 0);
  const shifts: Omit<DayRule, 'days'>[] = [
    { direction: 1 },
    ...[WORKDAYS, [weekday]].flatMap((weekdays) => [-1, 1].map((direction) => ({ weekdays, direction }))),
  ];
  const byDays = shifts.map((shift): DayRule => {
    const rules = DAYS.map((day) => ({ ...shift, days: [day] }));
    return { ...shift, days: slots.flatMap((slot) => bestRule(rules, slot).days) };
  });
  if (!isWeekly) return bestRule(byDays, dates);
  const plain = dates.slice(0, 12).flatMap((start) => WEEK_PATTERNS.map((weeks) => ({ weeks, start })));
  const anchored = plain.flatMap((rule) =>
    Array.from({ length: 7 }, (_, days) => ({ ...rule, anchor: rule.start - days * DAY_MS })),
  );
  return bestRule<DateRule>([...byDays, ...plain, ...anchored], dates);
}

export function describeRule(rule: DateRule): string {
  if ('weeks' in rule) return `in periods of ${rule.weeks.join('-')} weeks`;
  const { days, weekdays, direction } = rule;
  const dayName = (day: number): string => (day === 31 ? 'the last day' : `day ${day}`);
  const when = `on ${days
    .toSorted((a, b) => a - b)
    .map(dayName)
    .join(' and ')}`;
  if (!weekdays) return when;
  const sunday = Date.UTC(2023, 0, 1);
  const weekday = new Date(sunday + weekdays[0] * DAY_MS).toLocaleString('en', { weekday: 'long', timeZone: 'UTC' });
  return `${when} or the ${weekdays.length > 1 ? 'working day' : weekday} ${direction > 0 ? 'after' : 'before'}`;
}
