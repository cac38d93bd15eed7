// Rows as XDM records.
import { BraiseError } from '../../base/errors.js';
import { formatCount, listNames } from '../../base/text.js';
import type { Database } from '../../data/database.js';
import { findField, foldName, kindOf, namesOf, type Field } from '../../data/field.js';
import { quoteName, quoteText } from '../../data/sql.js';
import { isSystemField } from '../files/tenant.js';
import { pathOf, unknownFields, type Target } from './placing.js';
import { TEXT, familyOf, memberOf, shapeAt, shapeOf, type Shape } from './shape.js';
import { memberValue, membersOf, noteMissing, type Findings, type Value } from './values.js';

const MAX_FIELDS = 10_000;
const DEFAULT_EVENT_TYPE = 'braise.result';
const TIME: Shape = { kind: 'leaf', type: 'TIMESTAMP' };

export interface Making {
  /** Each `_id` comes from this and the row's place, so a retry repeats it. */
  key: string;
  now: Date;
  /** A query for the rows that these are the results of. */
  input?: string;
  /** These rows may be ones that will not be saved, so the query gives only the columns that the input lacks. */
  isPreview?: boolean;
  warn?: (message: string) => void;
}

/** An object of the record, which several columns may fill. */
interface Branch {
  name: string;
  value?: Value;
  inner: Map<string, Branch>;
}

/** A later column takes the place of a member of an earlier struct. */
function put(branch: Branch, path: string[], value: Value): void {
  if (path.length === 0) return void Object.assign(branch, { value, inner: new Map() });
  const whole = branch.value;
  if (whole && whole.shape.kind !== 'struct')
    throw new BraiseError(
      `"${value.name}" would go inside "${whole.name}", which is no object. Rename one of the two.`,
    );
  branch.value = undefined;
  if (whole) for (const [name, member] of membersOf(whole)) put(branch, [name], member);
  const [name, ...rest] = path;
  const next = branch.inner.get(foldName(name)) ?? { name, inner: new Map<string, Branch>() };
  branch.inner.set(foldName(name), next);
  put(next, rest, value);
}

const valueOf = ({ name, type }: Field): Value => ({ sql: quoteName(name), shape: shapeOf(type), name });

const leavesOf = ({ value, inner }: Branch): Value[] => (value ? [value] : [...inner.values()].flatMap(leavesOf));

function fieldsOf(branch: Branch, to: Shape | undefined, prefix: string, findings: Findings): [string, string][] {
  const branches = [...branch.inner.values()];
  noteMissing(to, namesOf(branches), prefix, findings);
  return branches.flatMap((inner): [string, string][] => {
    const field = memberOf(to, inner.name);
    const name = field?.name ?? inner.name;
    if (to && !field) return (findings.unknown.push(...namesOf(leavesOf(inner))), []);
    if (inner.value) return [[name, memberValue(inner.value, field, findings)]];
    const members = fieldsOf(inner, field?.shape, `${prefix}${name}.`, findings);
    const struct = `{${members.map(([member, sql]) => `${quoteText(member)}: ${sql}`).join(', ')}}`;
    const filled = leavesOf(inner).map(({ sql }) => `${sql} is not null`);
    const sql = field?.required ? struct : `case when list_bool_or([${filled.join(', ')}]) then ${struct} end`;
    return members.length > 0 ? [[name, sql]] : [];
  });
}

/** A result that kept its event's type would count as one more such event. A type that the recipe made up stays. */
function eventTypeOf(typeColumn: Field | undefined, { eventType }: Target, input: string | undefined): string {
  if (eventType !== undefined || !typeColumn) return quoteText(eventType ?? DEFAULT_EVENT_TYPE);
  const type = `${quoteName(typeColumn.name)}::VARCHAR`;
  const inherited = input ? `${type} in (select ${type} from (${input}))` : 'false';
  return `case when ${type} is null or ${inherited} then '${DEFAULT_EVENT_TYPE}' else ${type} end`;
}

/** The fields that every event gets: each one's name, SQL and shape. */
function envelopeOf(columns: Field[], inputs: Field[], target: Target, making: Making): [string, string, Shape][] {
  const timestamp = findField(columns, 'timestamp');
  if (timestamp && !['time', 'text'].includes(kindOf(timestamp)))
    throw new BraiseError(
      `The column "${timestamp.name}" would be the events' time, but is ${timestamp.type}. Convert or rename it.`,
    );
  const givenTime =
    timestamp && memberValue(valueOf(timestamp), { name: '', shape: TIME }, { unknown: [], misfits: [] });
  const time = `coalesce(${givenTime ?? 'null'}, TIMESTAMP '${making.now.toISOString()}')`;
  const input = findField(inputs, 'eventType') && making.input;
  const all: [string, string, Shape][] = [
    ['_id', `sha256(${quoteText(`${making.key}/`)} || row_number() over ())`, TEXT],
    ['eventType', eventTypeOf(findField(columns, 'eventType'), target, input), TEXT],
    ['timestamp', time, TIME],
  ];
  // A schema of another class than ExperienceEvent lacks some.
  return all.filter(([name]) => !target.schema || memberOf(target.schema, name));
}

function report({ unknown, misfits }: Findings, made: string[], target: Target, { warn }: Making): void {
  // Leaving out all that the run made would save its input once more.
  const isAllLost = made.length > 0 && made.every((name) => unknown.includes(name));
  const faults = [
    isAllLost ? unknownFields(made, target, true).message : '',
    !isAllLost && unknown.length > 0 && !target.dropsUnknown ? unknownFields(unknown, target).message : '',
    misfits.length > 0
      ? `The rows do not fit its schema: ${misfits.slice(0, 10).join('; ')}. Change the schema's fields, or the columns.`
      : '',
  ].filter(Boolean);
  if (faults.length > 0) throw new BraiseError(faults.join(' '));
  if (unknown.length > 0) warn?.(`Left out what the dataset's schema has no field for: ${listNames(unknown)}.`);
}

/** A query for the rows as records of the target's schema. It fails at a value that the schema would not take. */
export async function asEvents(database: Database, rows: string, target: Target, making: Making): Promise<string> {
  const all = await database.describe(rows);
  const inputs = making.input ? await database.describe(making.input) : [];
  const envelope = envelopeOf(all, inputs, target, making);
  const isReplaced = (name: string): boolean =>
    ['_id', ...envelope.map(([key]) => key)].some((key) => foldName(key) === foldName(name));
  // Profile would merge a result with the event whose `eventMergeId` it has.
  const isMergeId = (name: string): boolean => foldName(name) === 'eventmergeid' && Boolean(findField(inputs, name));
  const columns = all.filter(({ name }) => !isSystemField(name) && !isReplaced(name) && !isMergeId(name));
  if (columns.length === 0 || columns.length > MAX_FIELDS - envelope.length) {
    throw new BraiseError(
      `There are ${formatCount(columns.length)} columns to save, and an event holds from 1 to ${formatCount(MAX_FIELDS)} fields. Select those to save.`,
    );
  }

  const findings: Findings = { unknown: [], misfits: [] };
  const record: Branch = { name: '', inner: new Map() };
  const placed = columns.flatMap((column) => {
    const path = pathOf(column, all, target);
    return path ? [{ column, path }] : (findings.unknown.push(column.name), []);
  });
  if (placed.length === 0) throw unknownFields(findings.unknown, target, true);
  for (const { column, path } of placed.sort((a, b) => a.path.length - b.path.length))
    put(record, path, valueOf(column));
  const given = envelope.map(([name, sql]) => `${sql} as ${quoteName(name)}`);
  for (const [name, , shape] of envelope) put(record, [name], { sql: quoteName(name), shape, name });

  const fields = fieldsOf(record, target.schema, '', findings);
  const made = making.input ? namesOf(columns).filter((name) => !findField(inputs, name)) : [];
  report(findings, made, target, making);
  const respelled = placed.filter(({ column, path }) => {
    const field = shapeAt(target.schema, path);
    return kindOf(column) === 'time' && field && familyOf(field) === 'text' && !made.includes(column.name);
  });
  if (respelled.length > 0)
    making.warn?.(
      `The dates in ${listNames(respelled.map(({ column }) => column.name))} are saved as ISO 8601 text. To keep their spelling, name them in read.text.`,
    );
  if (making.isPreview) {
    const values = placed
      .filter(({ column }) => made.includes(column.name))
      .map(({ column, path }) => {
        const shape = shapeAt(target.schema, path);
        return memberValue(valueOf(column), shape && { name: '', shape }, findings);
      });
    return `select ${['1', ...values].join(', ')} from (${rows})`;
  }
  const source = `select ${[...given, ...columns.map(({ name }) => quoteName(name))].join(', ')} from (${rows})`;
  return `select ${fields.map(([name, sql]) => `${sql} as ${quoteName(name)}`).join(', ')} from (${source})`;
}
