// Finds the rows that hold the sums of a group, among a report's other rows.
import { SAMPLE_ROWS, beside, include, isTotal, windowOf, type Above } from './total-odds.js';
import { signOf, type Measure, type TextRow } from './total-signs.js';

/** A subtotal of subtotals is looked for over this many groups. */
const MAX_GROUPS = 500;

const nothing = (): Above => ({ sum: 0, addends: 0, min: Infinity, max: -Infinity, sample: [] });

class Walk {
  readonly found: number[] = [];
  /** The rows since the last subtotal. */
  private group: TextRow[] = [];
  private lastGroup: TextRow[] = [];
  private above: Above[];
  /** The sums of each earlier group. */
  private readonly groups: number[][] = [];
  /** The last subtotal that was beyond doubt, and which of its measures were sums. */
  private model?: { row: TextRow; summed: number[] };

  constructor(private readonly measures: Measure[]) {
    this.above = measures.map(nothing);
  }

  private summedIn(values: number[], above: Above[]): number[] {
    return [...values.keys()].filter((i) => values[i] && windowOf({ ...above[i], value: values[i] }) !== undefined);
  }

  private isLikeModel(values: number[], above: Above[]): boolean {
    const summed = this.summedIn(values, above);
    const holds = (i: number): boolean => summed.includes(i) || (!values[i] && !above[i].sum);
    return summed.length > 0 && this.model?.summed.every(holds) === true;
  }

  private closesGroup(row: TextRow, values: number[]): boolean {
    const { above, group, model } = this;
    const summed = this.summedIn(values, above);
    if (summed.length === 0) return false;
    const sign = signOf(row, group);
    if (isTotal(beside(values, above), sign)) {
      this.model = { row, summed };
      return true;
    }
    // A group of one row, or of small numbers, proves nothing by its sums.
    const isAmount = (i: number): boolean => this.measures.some(({ position }) => position === i);
    const isWordedAlike = row.some(
      (text, i) => !isAmount(i) && text === model?.row[i] && !group.some((other) => other[i] === text),
    );
    return model ? this.isLikeModel(values, above) && (sign === 'heading' || isWordedAlike) : sign === 'heading';
  }

  /** Whether the row holds the sums of the last few groups. */
  private closesGroups(row: TextRow, values: number[]): boolean {
    const above = this.measures.map(nothing);
    // The next group's first row may have the last one's sum by chance.
    const isApart = ['heading', 'blank'].includes(signOf(row, this.lastGroup));
    return this.groups
      .slice(-MAX_GROUPS)
      .reverse()
      .some((sums) => {
        sums.forEach((sum, k) => include(above[k], sum));
        return this.isLikeModel(values, above) && (isApart || isTotal(beside(values, above), 'none'));
      });
  }

  step(row: TextRow, position: number): void {
    const values = this.measures.map((measure) => measure.of(row[measure.position]));
    if (this.group.length === 0 ? this.closesGroups(row, values) : this.closesGroup(row, values)) {
      this.found.push(position);
      if (this.group.length === 0) return;
      this.groups.push(this.above.map(({ sum }) => sum));
      this.lastGroup = this.group;
      this.group = [];
      this.above = this.measures.map(nothing);
      return;
    }
    if (this.group.length < SAMPLE_ROWS) this.group.push(row);
    values.forEach((value, i) => include(this.above[i], value));
  }
}

/** The positions of the rows that hold the sums of those since the last such row, or of several such groups. */
export function findSubtotals(rows: TextRow[], measures: Measure[]): number[] {
  const walk = new Walk(measures);
  rows.forEach((row, position) => walk.step(row, position));
  return walk.found;
}
