// Decides from the logs themselves how to read them, and which features to make.
import { basename } from 'node:path';
import { BraiseError } from '../../base/errors.js';
import { formatCount, formatPercent, listNames, plural, wordsOf } from '../../base/text.js';
import { AS_OF } from '../../config/event-settings.js';
import { inputIdOf } from '../../config/input-id.js';
import { INPUT_KEYS } from '../../config/keys.js';
import type { ConfigProperties } from '../../config/properties.js';
import { setting } from '../../config/settings.js';
import type { Checkpoint } from '../../contracts/values.js';
import type { DataFrame } from '../../data/dataframe.js';
import { foldName, isSameName, kindOf, namesOf } from '../../data/field.js';
import type { PlanScope } from '../kind.js';
import { LABEL_EXAMPLES, readAggregate, type Aggregate } from './aggregate.js';
import { timeTypeOf, type Design, type LogDesign } from './design.js';
import { IDENTITY_MAP, entitySql } from './entity.js';
import { aggregateFeature, labelFeatures, logFeatures, type Feature } from './features.js';
import { inOrder, queryOf, timeOf, type Reading } from './log.js';
import { findParsers, findSources, sourceName } from './sources.js';
import { labelName, type EventsTask } from './task.js';

/** From this share of a log's rows on, leaving them out is worth a warning. */
const MANY_LEFT_OUT = 0.05;

/** Gives each feature a name that no other column has. */
export class Names {
  private readonly taken: Set<string>;

  constructor(task: EventsTask, others: string[] = []) {
    this.taken = new Set([task.entity, AS_OF, labelName(task), ...others].map(foldName));
  }

  unique<Named extends Feature>(features: Named[]): Named[] {
    return features.map((feature) => {
      let { name } = feature;
      for (let number = 2; this.taken.has(foldName(name)); number++) name = `${feature.name} (${number})`;
      this.taken.add(foldName(name));
      return { ...feature, name };
    });
  }
}

/** A file such as `orders-2024.csv` says what its events are. */
export function eventsNoun(config: ConfigProperties): string {
  const datasetId = config.isSecret(INPUT_KEYS[config.task]) ? '' : (inputIdOf(config) ?? '');
  const words = wordsOf(basename(datasetId).split('.')[0]).split(' ');
  return words.findLast((word) => /^[a-z]{2,}[^siu\d]s$/.test(word)) ?? 'events';
}

export interface OrderedLog {
  name: string;
  reading: Reading;
  rows: DataFrame;
  checkpoint: Checkpoint;
  notes: string[];
}

/** `entityType` is given for a second log. */
export async function orderLog(
  scope: PlanScope,
  given: DataFrame,
  { name, task, entityType }: { name: string; task: EventsTask; entityType?: string },
): Promise<OrderedLog> {
  const fields = await given.schema();
  const [entity, time] = [entitySql(fields, task.entity), timeOf(fields, task.time)];
  const [counts] = await scope.session.database.textRows(
    `select count(*)::VARCHAR, count(*) filter (who is not null and isfinite(moment))::VARCHAR, count(*) filter (moment <> moment::DATE)::VARCHAR
     from (select ${entity} as who, ${time} as moment from (${await queryOf(given)}))`,
  );
  const [all, whole, timed] = counts.map(Number);
  if (whole === 0)
    throw new BraiseError(
      `No row of the ${name} has both an entity in "${task.entity}" and a date or time in "${task.time}". Check --entity and --time.`,
    );
  const parsers = await findParsers(given, [task.entity, task.time], setting(scope.config, 'read.decimal'));
  const reading = {
    entity: task.entity,
    time: task.time,
    keepsCopies: task.keepsCopies,
    isDaily: timed === 0,
    parsers,
  };
  const ordered = await inOrder(given, reading, entityType);
  const checkpoint = await scope.session.database.streaming(() => scope.checkpoint(ordered));

  const notes: string[] = [];
  const tell = (rows: number, what: string, remedy: string): void => {
    const message = `Left out ${formatCount(rows)} of the ${name} (${formatPercent(rows / all)}) ${what}.`;
    if (rows > MANY_LEFT_OUT * all) scope.warn(`${message} ${remedy}.`);
    else if (rows > 0) notes.push(message);
  };
  tell(all - whole, 'for lack of an entity or a time', 'Check that this is as it should be');
  if (!entityType)
    tell(
      whole - checkpoint.rows,
      'as copies of others',
      'If such rows are separate events, set events.keepCopies=true',
    );
  return { name, reading, rows: await scope.open(checkpoint), checkpoint, notes };
}

export async function readLabel({ label }: EventsTask, log: DataFrame, timeType: string): Promise<Aggregate> {
  const aggregate = await readAggregate(label, log, timeType, { who: 'The label', remedy: LABEL_EXAMPLES });
  if (['integer', 'float', 'boolean', 'text'].includes(kindOf({ name: label, type: aggregate.type }))) return aggregate;
  throw new BraiseError(
    `The label "${label}" gives ${aggregate.type}. Make it a number or a condition. ${LABEL_EXAMPLES}.`,
  );
}

async function userFeatures({ features }: EventsTask, log: DataFrame, timeType: string) {
  const remedy = `Write it like max(amount), or count(*) filter (date > ${AS_OF} - interval 14 day)`;
  const read: [name: string, aggregate: Aggregate][] = [];
  for (const [name, given] of features)
    read.push([name, await readAggregate(given, log, timeType, { who: 'The feature', remedy })]);
  return {
    features: read.map(([name, aggregate]) => aggregateFeature(name, aggregate)),
    reads: read.flatMap(([, { reads }]) => reads),
  };
}

/** `live` is the design of the version that a retraining goes on from. */
export async function drawDesign(
  { config }: PlanScope,
  task: EventsTask,
  logs: OrderedLog[],
  live?: Design,
): Promise<{ design: Design; notes: string[]; known: string[] }> {
  const [main] = logs;
  const timeType = timeTypeOf({ logs });
  const label = await readLabel(task, main.rows, timeType);
  const users = await userFeatures(task, main.rows, timeType);
  const names = new Names(task);
  const ofUser = names.unique(users.features);
  const [notes, known]: string[][] = [[], []];
  const designs: LogDesign[] = [];
  for (const { name, reading, rows } of logs) {
    const isMain = rows === main.rows;
    const fields = await rows.schema();
    const { sources, unused } = await findSources(rows, {
      skipped: [reading.time, task.entity, IDENTITY_MAP, ...task.excluded],
      labelReads: isMain ? label.reads : [],
      live: live?.logs.find((log) => log.name === name)?.sources,
      decimal: setting(config, 'read.decimal'),
    });
    const made = logFeatures({ events: name, isMain, isDaily: reading.isDaily, sources }, task.horizon);
    const all = isMain
      ? [...names.unique([...made, ...labelFeatures(label, task, timeType)]), ...ofUser]
      : names.unique(made);
    const features = all.filter((feature) => !task.excluded.some((excluded) => isSameName(excluded, feature.name)));
    const reads = [...sources.map(({ path }) => path[0]), ...(isMain ? [...label.reads, ...users.reads] : [])];
    designs.push({ name, reading, sources, features, reads: [...new Set(reads)] });
    known.push(...namesOf(fields), ...namesOf(all));
    const columns = sources.length > 0 ? ` and ${listNames(sources.map(sourceName), 8)}` : '';
    const rest = unused.length > 0 ? ` None from ${listNames(unused, 8)}.` : '';
    notes.push(`${plural(features.length, 'feature')} of the ${name}, from their times${columns}.${rest}`);
  }
  return { design: { task, label, logs: designs }, notes, known };
}
