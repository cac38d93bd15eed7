import * as z from 'zod';
import { BraiseError, messageOf } from '../../base/errors.js';
import { TokenBuilder } from '../../data/column-builders.js';
import type { ColumnStep, TextColumn, TokenColumn } from '../../data/columns.js';
import { TOKENS_TYPE, requireFields, type Field } from '../../data/field.js';
import { ColumnModel } from '../column-stage.js';
import { columnPair, requireTokens } from '../inputs.js';
import type { ParamsOf } from '../stage.js';
import { ENGLISH_STOP_WORDS } from './stop-words.js';

// Stages that give lists of words. A blank gives an empty list, and letter case never depends on the locale.

type Stage = ColumnModel<{ inputCol: string; outputCol: string }>;

function tokenStep(
  { params }: Stage,
  as: 'text' | 'tokens',
  wordsOf: (batch: TextColumn | TokenColumn, row: number) => string[],
): ColumnStep {
  return {
    inputs: [{ name: params.inputCol, as }],
    outputs: [{ name: params.outputCol, type: TOKENS_TYPE }],
    compute: ({ rows, columns }) => {
      const built = new TokenBuilder();
      for (let row = 0; row < rows; row++) {
        for (const word of wordsOf(columns[0] as TextColumn | TokenColumn, row)) built.add(word);
        built.endRow();
      }
      return [built.finish()];
    },
  };
}

function splitting(stage: Stage, fields: Field[], split: (text: string) => string[]): ColumnStep {
  requireFields(fields, [stage.params.inputCol], stage.uid);
  return tokenStep(stage, 'text', ({ codes, labels }, row) => (codes[row] < 0 ? [] : split(labels[codes[row]])));
}

function rewording(stage: Stage, fields: Field[], change: (words: string[]) => string[]): ColumnStep {
  requireTokens(fields, stage.params.inputCol, stage.uid);
  return tokenStep(stage, 'tokens', (column, row) => {
    const { offsets, codes, labels } = column as TokenColumn;
    const words: string[] = [];
    for (let i = offsets[row]; i < offsets[row + 1]; i++) words.push(labels[codes[i]]);
    return change(words);
  });
}

/** The parameters of `Tokenizer`. */
const plainSchema = z.strictObject(columnPair);

/** Lowers the case and splits at each white-space character. As in Spark, two in a row leave an empty word. */
export class Tokenizer extends ColumnModel<z.output<typeof plainSchema>> {
  constructor(params: ParamsOf<typeof plainSchema>) {
    super(params, plainSchema);
  }

  /** @internal */
  step(fields: Field[]): ColumnStep {
    return splitting(this, fields, (text) => {
      const words = text.toLowerCase().split(/[ \t-\r]/);
      while (text && words.at(-1) === '') words.pop();
      return words;
    });
  }
}

/** The parameters of `RegexTokenizer`. */
const regexSchema = z.strictObject({
  ...columnPair,
  /** A JavaScript regular expression, in Unicode mode where it is valid in that. */
  pattern: z.string().default('\\s+'),
  /** Whether the pattern matches the gaps, rather than the words. */
  gaps: z.boolean().default(true),
  minTokenLength: z.int().min(0).default(1),
  toLowercase: z.boolean().default(true),
});

function compile(pattern: string, who: string): RegExp {
  let failure: unknown;
  for (const flags of ['gu', 'g']) {
    try {
      return new RegExp(pattern, flags);
    } catch (error) {
      failure = error;
    }
  }
  throw new BraiseError(`${who} has a bad pattern. ${messageOf(failure)}.`);
}

/** Unlike `split`, leaves out what the pattern's groups capture. */
function between(text: string, gap: RegExp): string[] {
  const words: string[] = [];
  let from = 0;
  for (const { index, 0: found } of text.matchAll(gap)) {
    words.push(text.slice(from, index));
    from = index + found.length;
  }
  return from < text.length ? [...words, text.slice(from)] : words;
}

/**
 * Splits text into words by a regular expression. By default it lowers the case and splits at runs of white space. The
 * constructor throws a BraiseError if `pattern` does not compile.
 */
export class RegexTokenizer extends ColumnModel<z.output<typeof regexSchema>> {
  private readonly regex: RegExp;

  constructor(params: ParamsOf<typeof regexSchema>) {
    super(params, regexSchema);
    this.regex = compile(this.params.pattern, this.uid);
  }

  /** @internal */
  step(fields: Field[]): ColumnStep {
    const { gaps, minTokenLength, toLowercase } = this.params;
    return splitting(this, fields, (given) => {
      const text = toLowercase ? given.toLowerCase() : given;
      const words: string[] = gaps ? between(text, this.regex) : (text.match(this.regex) ?? []);
      return words.filter((word) => word.length >= minTokenLength);
    });
  }
}

/** The parameters of `StopWordsRemover`. */
const stopSchema = z.strictObject({
  ...columnPair,
  /** The default is Spark's English list. */
  stopWords: z.array(z.string()).optional(),
  caseSensitive: z.boolean().default(false),
});

/** Drops `stopWords` from lists of words. By default these are Spark's English ones, in any letter case. */
export class StopWordsRemover extends ColumnModel<z.output<typeof stopSchema>> {
  constructor(params: ParamsOf<typeof stopSchema>) {
    super(params, stopSchema);
  }

  /** @internal */
  step(fields: Field[]): ColumnStep {
    const { stopWords = ENGLISH_STOP_WORDS, caseSensitive } = this.params;
    const fold = (word: string): string => (caseSensitive ? word : word.toLowerCase());
    const stop = new Set(stopWords.map(fold));
    return rewording(this, fields, (words) => words.filter((word) => !stop.has(fold(word))));
  }
}

/** The parameters of `NGram`. */
const gramSchema = z.strictObject({ ...columnPair, n: z.int().min(1).default(2) });

/** Gives each run of `n` words, joined by spaces. */
export class NGram extends ColumnModel<z.output<typeof gramSchema>> {
  constructor(params: ParamsOf<typeof gramSchema>) {
    super(params, gramSchema);
  }

  /** @internal */
  step(fields: Field[]): ColumnStep {
    const { n } = this.params;
    return rewording(this, fields, (words) => words.slice(n - 1).map((_, i) => words.slice(i, i + n).join(' ')));
  }
}
