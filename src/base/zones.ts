// Local clocks. A timestamp keeps no zone, so the zone is told from the offsets in a file, or from when the times jump.
import { aheadOfUtc } from './dates.js';
import { DAY_MS, HOUR_MS } from './durations.js';

/** By how much clocks are put forward or back. */
export const CLOCK_CHANGES = [HOUR_MS, -HOUR_MS, HOUR_MS / 2, -HOUR_MS / 2];

/** Many zones fit the same history, so those of most people come first. */
const USUAL_ZONES = [
  ...['Berlin', 'London', 'Helsinki'].map((city) => `Europe/${city}`),
  ...['New_York', 'Chicago', 'Denver', 'Los_Angeles', 'Halifax'].map((city) => `America/${city}`),
  'Australia/Sydney',
  'Pacific/Auckland',
];

export const timeOfDay = (time: number): number => ((time % DAY_MS) + DAY_MS) % DAY_MS;

const allZones = (): string[] => [...USUAL_ZONES, ...Intl.supportedValuesOf('timeZone')];

/** What the zone's clocks show at an instant, as if that were UTC. */
export const wallTime = (zone: string, instant: number): number => instant + aheadOfUtc(instant, zone);

/** The first instant at which the clocks show this, or for a time that they skip, the instant that takes its place. */
export function instantOf(zone: string, wall: number): number {
  const instants = [wall - DAY_MS, wall + DAY_MS].map((near) => wall - aheadOfUtc(near, zone));
  return instants.find((instant) => wallTime(zone, instant) === wall) ?? instants[0];
}

/** The time nearest to `wall` that has this time of day. */
export const snapTo = (clock: number, wall: number): number => Math.round((wall - clock) / DAY_MS) * DAY_MS + clock;

/** Whether the clocks show this time twice anywhere, as they do when they are put back. */
export function isRepeatedSomewhere(wall: number): boolean {
  return allZones().some((zone) => wallTime(zone, instantOf(zone, wall) + HOUR_MS) === wall);
}

/** A zone whose clocks are so far ahead of UTC at each of these instants. */
export function zoneWith(offsets: { instant: number; ahead: number }[]): string | undefined {
  return allZones().find((zone) => offsets.every(({ instant, ahead }) => aheadOfUtc(instant, zone) === ahead));
}

export interface LocalClock {
  zone: string;
  /** The time of day. */
  clock: number;
}

/** Takes distinct times in order. Undefined unless they jump in UTC, and have one time of day in some zone. */
export function findLocalClock(times: number[]): LocalClock | undefined {
  const clocks = [...new Set(times.map(timeOfDay))];
  if (clocks.length !== 2 || !CLOCK_CHANGES.some((change) => timeOfDay(clocks[0] + change) === clocks[1]))
    return undefined;
  // Nearly all zones fail at a jump, which spares them the other times.
  const jumps = times.filter((time, i) => i > 0 && timeOfDay(time - times[i - 1]) !== 0);
  const telling = [...jumps, ...times];
  const fits = ({ zone, clock }: LocalClock): boolean =>
    telling.every((time) => instantOf(zone, snapTo(clock, wallTime(zone, time))) === time);
  const zones = allZones();
  const atMidnight = zones.map((zone) => ({ zone, clock: 0 }));
  const atAnyTime = (): LocalClock[] => zones.map((zone) => ({ zone, clock: timeOfDay(wallTime(zone, times[0])) }));
  return atMidnight.find(fits) ?? atAnyTime().find(fits);
}
