import type { DecimalMark } from '../../base/amounts.js';
import type { Field } from '../../data/field.js';
import { quoteText } from '../../data/sql.js';
import { cast, trimmed, type TextType } from './text-types.js';

/** The `format` of a column that was read with one. */
export const DECIMAL_COMMA = '1.234,5';

const EXPONENT = String.raw`([eE][+-]?\d{1,3})?`;
const INFINITY = '[+-]?(inf|Inf|Infinity)';

/** A leading zero, a plus before many digits, or more digits than the type holds marks an ID, which stays text. */
function ungrouped(mark: DecimalMark): string {
  const point = `[${mark}]`;
  const bare = mark === '.' ? '[.]?' : '';
  return String.raw`-?((0|[1-9]\d{0,14})${bare}|(0|[1-9]\d*)?${point}\d+)${EXPONENT}|\+(0|[1-9]\d{0,5}|\d*${point}\d+)|${INFINITY}`;
}

const INTEGER: TextType = {
  type: 'BIGINT',
  pattern: String.raw`-?(0|[1-9]\d{0,17})`,
  convert: cast('BIGINT'),
  shortcut: (text) =>
    `case when strlen(${text}) < 19 and try_cast(${text} as BIGINT)::VARCHAR = ${text} then ${text}::BIGINT end`,
};

const PLAIN_DOUBLE: TextType = {
  type: 'DOUBLE',
  convention: '.',
  pattern: ungrouped('.'),
  convert: cast('DOUBLE'),
};

/** Numbers whose thousands may be set apart, and whose minus may be the typographer's. */
function localNumbers(mark: DecimalMark, separators: string): TextType[] {
  const separator = `[${separators}'’\u00a0\u202f]`;
  const grouped = String.raw`-?([1-9]\d{0,2}(${separator}\d{3}){1,4}|[1-9]\d?(${separator}\d{2}){1,4}${separator}\d{3})`;
  const convert = (type: string) => (text: string) =>
    cast(type)(`translate(regexp_replace(${text}, ${quoteText(separator)}, '', 'g'), ',−', '.-')`);
  const common = { convention: mark, format: mark === '.' ? '1,234.5' : DECIMAL_COMMA };
  const patterns = {
    BIGINT: `${grouped}|${INTEGER.pattern}`,
    DOUBLE: String.raw`${grouped}([${mark}]\d+)?|${ungrouped(mark)}`,
  };
  return Object.entries(patterns).map(([type, pattern]) => ({
    ...common,
    type,
    pattern: pattern.replaceAll('-?(', '[-−]?('),
    convert: convert(type),
  }));
}

const WITH_POINT = [PLAIN_DOUBLE, ...localNumbers('.', ',')];
const WITH_COMMA = localNumbers(',', '. ');
/** Where nothing speaks for a decimal comma, `555 123 456` is more likely a telephone number. */
const WITH_COMMA_UNLIKELY = localNumbers(',', '.');

/** One type for each decimal mark, which takes all its spellings. */
export const ANY_DOUBLE = [WITH_POINT, WITH_COMMA].flatMap((types) => types.slice(-1));

/** Numbers that can be read with one decimal mark only. */
const PROOF = {
  '.': /^[-+−]?(\d+\.(\d{1,2}|\d{4,})|(0|\d{4,})\.\d+|\d{1,3}(,\d{3})+\.\d+)$/,
  ',': /^[-+−]?(\d+,(\d{1,2}|\d{4,})|(0|\d{4,}),\d+|\d{1,3}([. \u00a0\u202f]\d{3})+,\d+)$/,
};

export interface NumberStyle {
  /** From the narrowest to the widest. */
  types: TextType[];
  /** Whether a column that reads both ways may simply take the first type that fits. */
  isSettled(chosen: TextType): boolean;
}

/** The option decides the decimal mark, else the file's other numbers, else those that the model was trained on. */
export function numberStyle(
  samples: string[][],
  { decimal, delimiter, expected }: { decimal?: DecimalMark; delimiter?: string; expected?: Field[] },
): NumberStyle {
  const settled = (...types: TextType[]): NumberStyle => ({ types: [INTEGER, ...types], isSettled: () => true });
  if (decimal) return settled(...(decimal === '.' ? WITH_POINT : WITH_COMMA));
  const [point, comma] = (['.', ','] as const).map((mark) =>
    samples.some((sample) => sample.some((value) => value.includes(mark) && PROOF[mark].test(trimmed(value)))),
  );
  // Among decimal points, "1,2" is a list.
  if (point && (!comma || delimiter === ',')) return settled(...WITH_POINT);
  const trainedOnComma = expected?.some(({ format }) => format === WITH_COMMA[0].format);
  if (!point && (comma || trainedOnComma)) return settled(...WITH_COMMA, ...WITH_POINT);
  const trainedOnThousands = expected?.some(({ format }) => format === WITH_POINT[1].format);
  if (!comma && delimiter !== ';' && trainedOnThousands) return settled(...WITH_POINT, ...WITH_COMMA_UNLIKELY);
  const commaIsLikely = comma || delimiter === ';';
  return {
    types: [INTEGER, ...WITH_POINT, ...(commaIsLikely ? WITH_COMMA : WITH_COMMA_UNLIKELY)],
    isSettled: (chosen) => (chosen === PLAIN_DOUBLE ? !commaIsLikely || (!comma && expected !== undefined) : false),
  };
}
