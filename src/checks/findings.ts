// Gathers what the checks say, and applies what is the same for all: ignored columns, waivers, and one finding a column.
import { BraiseError } from '../base/errors.js';
import { listNames } from '../base/text.js';
import type { Awaitable } from '../ml/stage.js';
import type { Check, Sign, Signs } from './check.js';
import type { ColumnFacts } from './data-facts.js';
import type { Hold } from './changes.js';
import { isIgnored, type CheckSettings } from './settings.js';

export interface Finding extends Pick<Sign, 'column' | 'isStanding'> {
  /** The kind that its check declares. */
  check: string;
  message: string;
}

/** What the checks found, for the report. */
export interface CheckResult {
  findings: Finding[];
  shifts: { column: string; distance: number; limit: number }[];
}

export function stopsRun({ check, isStanding }: Finding, { stopOn }: CheckSettings): boolean {
  return stopOn.includes(check) || (stopOn.includes('all') && !isStanding);
}

/** Throws if `checks.stopOn` names a kind that none of these checks finds. */
export function requireKnownKinds({ stopOn }: CheckSettings, checks: Check[]): void {
  const known = [...new Set(['all', ...checks.flatMap(({ finds }) => finds?.kind ?? [])])];
  const unknown = stopOn.filter((kind) => !known.includes(kind));
  if (unknown.length > 0)
    throw new BraiseError(`"checks.stopOn" has ${listNames(unknown)}. Choose from ${known.join(', ')}.`);
}

export class Findings implements CheckResult {
  readonly findings: Finding[] = [];
  readonly shifts: CheckResult['shifts'] = [];
  readonly holds: Hold[] = [];
  /** Why the rows should not be scored. */
  readonly stops: Pick<Finding, 'column' | 'message'>[] = [];

  constructor(
    readonly checks: Check[],
    readonly settings: CheckSettings,
  ) {}

  /** Calls one hook of each check, in the order of the list. */
  async ask(hook: (check: Check) => Awaitable<Signs>): Promise<void> {
    for (const check of this.checks) this.add(check, await hook(check));
  }

  /** Calls each check's `column`, and keeps the column's drift for the report whether or not it is a finding. */
  askAboutColumn(facts: ColumnFacts): void {
    for (const check of this.checks) this.add(check, check.column?.(facts));
    const shift = facts.values?.shift;
    if (shift && !isIgnored(this.settings, facts.name))
      this.shifts.push({ column: facts.name, distance: shift.distance, limit: shift.limit });
  }

  add({ name, finds, holds }: Check, signs: Signs): void {
    for (const { column, message, isStanding, hold, stop } of [signs ?? []].flat()) {
      const ignored = isIgnored(this.settings, column);
      if (hold && !(ignored && holds?.waivedBy?.includes('ignore'))) this.holds.push({ check: name, because: hold });
      if (ignored) continue;
      if (stop) this.stops.push({ column, message: stop });
      const kind = finds?.kind ?? name;
      const isRepeat = column !== undefined && this.findings.some((old) => old.check === kind && old.column === column);
      if (message && !isRepeat) this.findings.push({ check: kind, column, message, isStanding });
    }
  }
}
