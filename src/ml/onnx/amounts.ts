// NumberParser, for the usual spellings of amounts and times of day.
import type { DecimalMark } from '../../base/amounts.js';
import { isNumeric, type Field } from '../../data/field.js';
import { FAR, type Spelling } from '../features/number-parser.js';
import type { Graph } from './graph.js';
import { fieldsIn, matches, onlyMatching, replace, requireRead } from './text.js';

const MAX_GROUPS = 6;
/** Between the groups, around the units and at both ends. */
const MAX_SPACES = MAX_GROUPS + 6;
const SPACES = ' \u00a0\u202f';
const PLAIN = String.raw` ?[+-]?[$€£]?((\d{1,3}(,\d{3}){1,${MAX_GROUPS}}|\d+)(\.\d*)?([eE][+-]?\d\d?)?|\.\d+) ?%? ?`;
const CLOCK = String.raw`\d{1,5}:[0-5]\d(:[0-5]\d(\.\d+)?)?|(0?\d|1[0-2])(:[0-5]\d(:[0-5]\d)?)? ?([ap]m|[AP]M)`;

const without = (graph: Graph, text: string, tokens: Iterable<string>, times: number): string =>
  [...tokens].reduce((rest, token) => replace(graph, rest, token, '', times), text);

function plainNumber(graph: Graph, text: string): string {
  const digits = without(graph, without(graph, onlyMatching(graph, text, PLAIN, '0'), '$€£%', 1), ', ', MAX_GROUPS);
  return graph.where(matches(graph, text, PLAIN), graph.cast(digits, 'double'), NaN);
}

function hoursIn(graph: Graph, text: string): string {
  const known = onlyMatching(graph, text, CLOCK, '0');
  const fields = fieldsIn(graph, without(graph, known, ['am', 'pm', 'AM', 'PM'], 1), [':'], 3);
  const [hour, minute, second] = fields.map((field) => graph.cast(field, 'double'));
  const onDial = graph.where(graph.op('Equal', [hour, 12]), 0, hour);
  const ofDay = graph.op('Add', [onDial, graph.where(matches(graph, known, '(?i).*pm'), 12, 0)]);
  const whole = graph.where(matches(graph, known, '(?i).*m'), ofDay, hour);
  const time = graph.op('Add', [
    graph.op('Add', [whole, graph.op('Div', [minute, 60])]),
    graph.op('Div', [second, 3600]),
  ]);
  return graph.where(matches(graph, text, CLOCK), time, NaN);
}

/** How text may have a unit that is stored in lower case and in the singular. The longest come first. */
function spellingsOf(word: string): string[] {
  if (word.length === 1) return [word];
  const cases = [word, word.toUpperCase(), word[0].toUpperCase() + word.slice(1)];
  const plurals = /\p{L}{2}$/u.test(word) ? cases.map((spelling) => `${spelling}s`) : [];
  return [...new Set([...plurals, ...cases].flatMap((spelling) => [`${spelling}.`, spelling]))].sort(
    (a, b) => b.length - a.length,
  );
}

function amountIn(graph: Graph, text: string, mark: DecimalMark, unit: string): string {
  const words = unit.split(' ').filter(Boolean).map(spellingsOf);
  const anyOf = (spellings: string[] = []): string =>
    spellings.map((spelling) => String.raw`\Q${spelling}\E`).join('|');
  const separators = `${mark === '.' ? ',' : '.'}'’`;
  const apart = `[${separators}${SPACES}]`;
  const space = `[${SPACES}]?`;
  const grouped = String.raw`[1-9]\d{0,2}(${apart}\d{3}){1,${MAX_GROUPS}}|[1-9]\d?(${apart}\d{2}){1,${MAX_GROUPS - 1}}${apart}\d{3}`;
  const digits = String.raw`((${grouped}|\d{1,30})([${mark}]\d*)?|[${mark}]\d+)`;
  const before = `(${anyOf(words.at(0))})${space}`;
  const after = `${space}(${anyOf(words.at(-1))})`;
  const withUnit = words.length > 1 ? `${before}${digits}${after}` : `${before}${digits}|${digits}${after}`;
  const pattern = String.raw` ?([-+−]?(${digits}|${withUnit})|${before}[-−]${digits}|\((${digits}|${withUnit})\)|${before}\(${digits}\)) ?`;

  const known = onlyMatching(graph, text, pattern, '0');
  const bare = without(graph, without(graph, known, [...words.flat(), ...'-+−()'], 1), separators + SPACES, MAX_SPACES);
  // Replacing leaves a point at the end of a whole number, which Cast takes.
  const size = graph.cast(mark === ',' ? replace(graph, bare, ',', '.', 1) : bare, 'double');
  const value = graph.op('Mul', [size, graph.where(matches(graph, known, '[^0-9]*[-−(].*'), -1, 1)]);
  return graph.where(matches(graph, text, pattern), value, NaN);
}

/** As `numberReader`: the other decimal mark counts where only that reads the text, or brings it near the range. */
function eitherMark(graph: Graph, text: string, decimal: DecimalMark, { unit = '', range }: Spelling): string {
  const asTrained = amountIn(graph, text, decimal, unit);
  const other = amountIn(graph, text, decimal === '.' ? ',' : '.', unit);
  if (!range) return graph.filled(asTrained, other);
  const isNear = (value: string): string => {
    const size = graph.op('Abs', [value]);
    return graph.op('And', [
      graph.op('GreaterOrEqual', [size, range[0] / FAR]),
      graph.op('LessOrEqual', [size, range[1] * FAR]),
    ]);
  };
  return graph.where(
    graph.op('And', [graph.op('Not', [isNear(asTrained)]), isNear(other)]),
    other,
    graph.filled(asTrained, other),
  );
}

/** Undefined for a column whose values ONNX cannot read. */
export function parsedNumber(graph: Graph, field: Field, text: string, spelling: Spelling): string | undefined {
  const { hours, decimal } = spelling;
  if (isNumeric(field)) return hours || field.type === 'BOOLEAN' ? undefined : text;
  if (field.type !== 'VARCHAR' && field.type !== 'TIME') return undefined;
  if (hours) return requireRead(graph, text, hoursIn(graph, text), field.name);
  return requireRead(
    graph,
    text,
    decimal ? eitherMark(graph, text, decimal, spelling) : plainNumber(graph, text),
    field.name,
  );
}
