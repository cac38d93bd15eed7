// The drift of what one version was asked, and answered, on one day.
import * as z from 'zod';
import { randomToken } from '../base/hash.js';
import { checkName } from '../base/names.js';
import type { Row } from '../data/dataframe.js';
import { findField } from '../data/field.js';
import { DriftLog } from '../monitor/drift-log.js';
import { sampleFacts } from '../checks/columns.js';
import { Findings, type CheckResult } from '../checks/findings.js';
import type { CheckSettings } from '../checks/settings.js';
import { kindOfVersion } from '../kinds/list.js';
import { profileKind, type ColumnProfile } from '../model/profile.js';
import { Tally } from '../monitor/tally.js';
import type { ModelVersion } from '../registry/model-version.js';
import type { Store } from '../store/store.js';
import { settleDayBefore, warnOfDrift } from './drift-events.js';
import type { RawTable } from './raw-table.js';

const counts = z.array(z.array(z.number()));
/** The columns are in the order of the version's profile. */
const countsSchema = z.object({ rows: z.int(), inputs: counts, predictions: counts });

type Part = 'inputs' | 'predictions';
export type Profiles = Record<Part, ColumnProfile[]>;

export class ServedDay {
  private readonly id = randomToken(8);
  private readonly tallies: Record<Part, { column: ColumnProfile; tally: Tally }[]>;
  private rows = 0;
  private isBegun = false;

  constructor(
    readonly day: string,
    private readonly version: ModelVersion,
    profiles: Profiles,
  ) {
    const talliesOf = (columns: ColumnProfile[]) =>
      (kindOfVersion(version).isStationary ? columns : []).flatMap(({ amounts, ...column }) => {
        // A tally's samples of amounts are numbers already.
        const distribution = amounts?.distribution ?? column.distribution;
        if (!distribution?.cuts && !distribution?.categories) return [];
        return { column: { ...column, distribution }, tally: new Tally(distribution, amounts?.spelling) };
      });
    this.tallies = { inputs: talliesOf(profiles.inputs), predictions: talliesOf(profiles.predictions) };
  }

  countInputs({ fields, cells }: RawTable): void {
    this.rows += cells.length;
    for (const { column, tally } of this.tallies.inputs) {
      const field = findField(fields, column.name);
      if (!field || profileKind(field) !== column.kind) continue;
      const at = fields.indexOf(field);
      for (const cell of cells.map((row) => row[at])) if (typeof cell === 'string') tally.add(cell);
    }
  }

  countPredictions(scored: Row[], name: string): void {
    for (const { tally } of this.tallies.predictions)
      for (const row of scored) tally.add(String((row[name] as string | number | boolean | null | undefined) ?? ''));
  }

  /** Each server keeps its own counts, and the day's drift is that of all, so a restart loses none. */
  async write(store: Store, settings: CheckSettings): Promise<void> {
    const { name, version } = this.version;
    const folder = `served/${checkName(name)}/${this.day}-${version}`;
    const ownKey = `${folder}/${this.id}.json`;
    const countsOf = (part: Part): number[][] => this.tallies[part].map(({ tally }) => tally.counts);
    const document = { rows: this.rows, inputs: countsOf('inputs'), predictions: countsOf('predictions') };
    await store.writeDocument(ownKey, document, 'hint');

    const keys = (await store.listDocuments(folder)).filter((key) => key !== ownKey);
    const found = await Promise.all(keys.map((key) => store.readHint(key, countsSchema)));
    const others = found.flatMap((each) => each ?? []);
    const shiftsOf = (part: Part): CheckResult['shifts'] => {
      // Only the distances are wanted, so no check is asked.
      const measured = new Findings([], settings);
      for (const [i, { column, tally }] of this.tallies[part].entries()) {
        const sample = tally.sampleWith(others.map((each) => each[part][i] ?? []));
        measured.askAboutColumn(sampleFacts(column, sample, column.name, settings));
      }
      return measured.shifts;
    };
    const drift = {
      at: this.day,
      version,
      rows: others.reduce((sum, { rows }) => sum + rows, this.rows),
      inputs: shiftsOf('inputs'),
      predictions: shiftsOf('predictions'),
    };
    await new DriftLog(store, name).write(['served', version], drift);
    if (!this.isBegun) await settleDayBefore(store, name, this.day);
    this.isBegun = true;
    await warnOfDrift(store, this.version, drift);
  }
}
