// SQL that gives a value the Parquet type of its XDM field, and stops at one that the field would not take.
import { BraiseError, messageOf } from '../../base/errors.js';
import { listNames } from '../../base/text.js';
import { quoteName, quoteText } from '../../data/sql.js';
import { TEXT, describeShape, familyOf, memberOf, typeOf, type Leaf, type Member, type Shape } from './shape.js';

const MARK = 'XDM misfit: ';

/** DuckDB's types that XDM lacks, and the nearest that it has. */
const NEAREST: [RegExp, string][] = [
  [/^TIMESTAMP/, 'TIMESTAMP'],
  [/^(FLOAT|DECIMAL)/, 'DOUBLE'],
  [/^(U?HUGEINT|UBIGINT|UINTEGER)$/, 'BIGINT'],
  [/^U(TINY|SMALL)INT$/, 'INTEGER'],
  [/^(ENUM|UUID|JSON|TIME|INTERVAL)/, 'VARCHAR'],
];
/** The kinds of value that each kind of field takes. As in Adobe's ingestion, booleans convert to nothing. */
const TAKES: Record<string, string[] | undefined> = {
  text: ['text', 'integer', 'float', 'time'],
  integer: ['integer', 'float', 'text'],
  float: ['integer', 'float', 'text'],
  time: ['time', 'text', 'integer'],
  boolean: ['boolean'],
};

/** A value on its way into a record. */
export interface Value {
  sql: string;
  shape: Shape;
  /** As the user knows it: the column's name, and then the path within. */
  name: string;
}

/** What the check of types found. It goes on after a fault, so that one message names them all. */
export interface Findings {
  unknown: string[];
  misfits: string[];
}

/** Gives the message of a value that did not fit, without DuckDB's words around it. */
export function explainMisfit(error: unknown): never {
  const [, message] = messageOf(error).split(MARK);
  throw message ? new BraiseError(message) : error;
}

function refuse({ sql, name }: Value, reason: string): string {
  const start = quoteText(`${MARK}"${name}" holds `);
  return `error(${start} || coalesce('"' || left((${sql})::VARCHAR, 60) || '"', 'a blank') || ${quoteText(`, ${reason}`)})`;
}

function converted(sql: string, from: Leaf, to: Leaf): string {
  const source = familyOf(from);
  const target = familyOf(to);
  if (source === 'integer' && target === 'time') return `try(epoch_ms(${sql}::BIGINT)::${to.type})`;
  if (source === 'text' && target === 'time') return `try_cast(${sql} as TIMESTAMPTZ)::${to.type}`;
  if (target === 'text' && from.type === 'TIMESTAMP') return `strftime(${sql}::TIMESTAMP, '%Y-%m-%dT%H:%M:%S.%gZ')`;
  const cast = `try_cast(${sql} as ${to.type})`;
  // A cast would round.
  if (target === 'integer' && source !== 'integer')
    return `case when try_cast(${sql} as DOUBLE) % 1 = 0 then ${cast} end`;
  return target === 'float' && source === 'text' ? `case when isfinite(${cast}) then ${cast} end` : cast;
}

/** Conditions that a value must not meet, each with what the schema wants instead. */
function breaches(sql: string, to: Leaf): [string, string][] {
  const { enum: choices, minimum, maximum, minLength, maxLength } = to.limits ?? {};
  const isText = familyOf(to) === 'text';
  const isNumber = ['integer', 'float'].includes(familyOf(to));
  const listed = choices?.map((choice) => (isText ? quoteText(String(choice)) : Number(choice))).join(', ');
  const all: [boolean, string, string][] = [
    [
      Boolean(choices) && (isText || isNumber),
      `${sql} not in (${listed})`,
      `one of ${listNames(choices?.map(String) ?? [])}`,
    ],
    [isNumber && minimum !== undefined, `${sql} < ${minimum}`, `at least ${minimum}`],
    [isNumber && maximum !== undefined, `${sql} > ${maximum}`, `at most ${maximum}`],
    [isText && minLength !== undefined, `length(${sql}) < ${minLength}`, `at least ${minLength} characters`],
    [isText && maxLength !== undefined, `length(${sql}) > ${maxLength}`, `at most ${maxLength} characters`],
  ];
  return all.flatMap(([applies, test, wanted]) => (applies ? [[test, wanted]] : []));
}

function leafValue(value: Value, { type }: Leaf, field: Leaf | undefined, findings: Findings): string {
  if (type === 'BLOB')
    throw new BraiseError(`XDM has no type for the bytes in "${value.name}". Encode them as text, with base64().`);
  const from: Leaf = { kind: 'leaf', type: NEAREST.find(([pattern]) => pattern.test(type))?.[1] ?? type };
  const to = field ?? from;
  const wants = (what: string): string => `but the schema wants ${what}. Mend the value, or change the field.`;
  const typed = from.type === 'BIGINT' ? value.sql : `(${value.sql})::${from.type}`;
  const given = from.type === 'DOUBLE' ? `(case when isfinite(${typed}) then ${typed} end)` : typed;
  const result = `(${converted(given, from, to)})`;
  const most = Number.MAX_SAFE_INTEGER;
  const tooLarge = `${MARK}"${value.name}" holds a whole number beyond XDM's long, which ends at 2^53. Cast the column to text.`;
  const mayBeLarge = to.type === 'BIGINT' || (to.type === 'DOUBLE' && from.type === 'BIGINT');
  const range =
    to.type === 'BIGINT' || familyOf(to) !== 'integer'
      ? ''
      : ` that fits in ${{ TINYINT: 8, SMALLINT: 16 }[to.type] ?? 32} bits`;
  const isTaken = !field || TAKES[familyOf(to)]?.includes(familyOf(from));
  if (!isTaken) return misfit(value, to, findings);
  const cases = [
    `when ${given} is null then null`,
    ...(mayBeLarge ? [`when abs(try_cast(${given} as DOUBLE)) > ${most} then error(${quoteText(tooLarge)})`] : []),
    ...(type === to.type ? [] : [`when ${result} is null then ${refuse(value, wants(describeShape(to) + range))}`]),
    ...breaches(result, to).map(([test, wanted]) => `when ${test} then ${refuse(value, wants(wanted))}`),
  ];
  return `(case ${cases.join(' ')} else ${result} end)::${to.type === 'TIMESTAMP' ? 'TIMESTAMP_MS' : to.type}`;
}

function misfit({ name, shape }: Value, to: Shape, findings: Findings): string {
  findings.misfits.push(`"${name}" is ${describeShape(shape)}, but its field is ${describeShape(to)}`);
  return 'null';
}

export function membersOf({ sql, shape, name }: Value): [string, Value][] {
  return (shape.kind === 'struct' ? shape.members : []).map((member) => [
    member.name,
    { sql: `(${sql}).${quoteName(member.name)}`, shape: member.shape, name: `${name}.${member.name}` },
  ]);
}

/** As `xdmValue`, and a blank is refused where the field is required. */
export function memberValue(value: Value, field: Member | undefined, findings: Findings, depth = 0): string {
  const sql = xdmValue(value, field?.shape, findings, depth);
  if (!field?.required) return sql;
  const blank = refuse(
    { ...value, sql: 'null' },
    'but the schema requires a value. Fill it in, or leave those rows out.',
  );
  return `coalesce(${sql}, ${blank})`;
}

export function noteMissing(to: Shape | undefined, given: string[], prefix: string, findings: Findings): void {
  const filled = new Set(given.map((name) => memberOf(to, name)));
  for (const member of to?.kind === 'struct' ? to.members : [])
    if (member.required && !filled.has(member))
      findings.misfits.push(`"${prefix}${member.name}" is required, but no column fills it`);
}

/** Without a field, the value gets the XDM type that is nearest to its own. NaN and infinity become null at any depth. */
function xdmValue(value: Value, to: Shape | undefined, findings: Findings, depth: number): string {
  const { sql, shape, name } = value;
  const each = `x${depth}`;
  const inner = (part: string, of: Shape, field?: Shape): string =>
    xdmValue({ sql: part, shape: of, name }, field, findings, depth + 1);
  if (shape.kind === 'leaf' && (!to || to.kind === 'leaf')) return leafValue(value, shape, to, findings);
  if (shape.kind === 'list' && (!to || to.kind === 'list'))
    return `list_transform(${sql}, lambda ${each}: ${inner(each, shape.item, to?.item)})`;
  // Adobe makes an object of a map by itself, and only the rows know its keys.
  if (shape.kind === 'map' && (!to || to.kind === 'map' || to.kind === 'struct')) {
    const item = inner(`${each}.value`, shape.item, to?.kind === 'map' ? to.item : undefined);
    const entry = `{'key': ${inner(`${each}.key`, shape.key, TEXT)}, 'value': ${item}}`;
    return `map_from_entries(list_transform(map_entries(${sql}), lambda ${each}: ${entry}))`;
  }
  // Without a field, only a struct comes this far.
  if (shape.kind !== 'struct' || to?.kind === 'leaf' || to?.kind === 'list')
    return misfit(value, to ?? shape, findings);
  // JSON has no maps, so an `identityMap` from a file is a struct.
  if (to?.kind === 'map') {
    const entries = membersOf(value).map(
      ([key, member]) => `{'key': ${quoteText(key)}, 'value': ${xdmValue(member, to.item, findings, depth)}}`,
    );
    const filled = `list_filter([${entries.join(', ')}], lambda ${each}: ${each}.value is not null)`;
    return `case when ${sql} is not null then map_from_entries(${filled}) end`;
  }
  noteMissing(
    to,
    shape.members.map((member) => member.name),
    `${name}.`,
    findings,
  );
  const members = membersOf(value).flatMap(([key, member]) => {
    const field = memberOf(to, key);
    if (to && !field) return (findings.unknown.push(member.name), []);
    return `${quoteText(field?.name ?? key)}: ${memberValue(member, field, findings, depth)}`;
  });
  if (members.length > 0) return `case when ${sql} is not null then {${members.join(', ')}} end`;
  // Parquet has no struct without members.
  const [first] = (to ?? shape).members;
  return `null::STRUCT(${quoteName(first.name)} ${typeOf(first.shape)})`;
}
