// How a log becomes cases. A version keeps this as SQL, so it goes on scoring as it did whatever later releases would choose.
import type { Ref } from '../../contracts/values.js';
import type { ModelVersion } from '../../registry/model-version.js';
import type { Store } from '../../store/store.js';
import type { Aggregate } from './aggregate.js';
import type { Feature } from './features.js';
import type { Reading } from './log.js';
import type { Source } from './sources.js';
import type { EventsTask } from './task.js';

export interface LogDesign {
  /** Its name in `--with`, or for the main log what its events are called. */
  name: string;
  reading: Reading;
  sources: Source[];
  /** The columns that its features read. */
  reads: string[];
  features: Feature[];
}

/** All that the cases of one cut-off depend on, besides the events. */
export interface Design {
  task: EventsTask;
  label: Aggregate;
  /** The main log comes first. */
  logs: LogDesign[];
}

/** An undated `--with` table. Each feature is an expression of one of its rows and the cut-off. */
export interface TableDesign {
  name: string;
  reads: string[];
  features: Feature[];
}

/** What the report shows of one cut-off. `mean` is the label's, where it has one. */
export interface CutOffFacts {
  time: string;
  cases: number;
  mean: number | null;
}

/** Reads a date or time as DuckDB writes it. */
export const parseCutOff = (text: string): number => Date.parse(text.includes(':') ? `${text}Z` : text);

/** What a version keeps of its cases. */
export interface CaseRecord {
  design: Design;
  tables: TableDesign[];
  calendar: Feature[];
  /** The start and the end of the log that it was trained on, and the hash of that log. */
  start: number;
  end: number;
  source: Ref;
  cutOffs: CutOffFacts[];
}

export const timeTypeOf = ({ logs }: { logs: { reading: Reading }[] }): string =>
  logs[0].reading.isDaily ? 'DATE' : 'TIMESTAMP';

export function recordOf(store: Store, { objects, version }: ModelVersion): Promise<CaseRecord> {
  if (!objects.cases) throw new Error(`Version ${version} is no model of events.`);
  return store.getValue<CaseRecord>(objects.cases);
}

export const logFeaturesOf = ({ logs }: Design): Feature[] => logs.flatMap(({ features }) => features);

export function featureNames({ design, tables, calendar }: CaseRecord): string[] {
  return [...logFeaturesOf(design), ...tables.flatMap(({ features }) => features), ...calendar].map(({ name }) => name);
}
