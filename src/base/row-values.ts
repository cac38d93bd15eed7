// Finds the row values in a message. Whatever a message quotes is taken for one, unless it is known to be a name.

/** Where a value starts in the text, and where it ends. */
export type Span = [start: number, end: number];

export interface Vocabulary {
  /** Whether quoted text is the name of a column, a setting or the like. */
  isName?: (text: string) => boolean;
  /** For a message of the recipe's own, which may hold a value without quotes: whether the recipe has this word. */
  isOwnWord?: (word: string) => boolean;
}

/** What stands for a value. The number finds it in the store. */
export const PLACEHOLDER = /\[value(?: #([\da-f]{10}))?\]/g;

const NOUNS = `column|The check|The label|The weight|feature|table|dataset|model|recipe|schedule|stage|sheet|setting|key|event|named|alias|relation|constraint`;
/** Words just before a quote that make it a name: a noun, the start of a system error about a path, or an option. */
const NAME_BEFORE = new RegExp(String.raw`(\b(${NOUNS}) |\bE[A-Z]+: [^,]*, \w+ |dateFormat=)$`, 'i');
const COMMAND = /^(npx )?braise |^aws |^\[(value|secret)/;

/** The first group of each is a value, or another program's words about one. */
const UNQUOTED = [
  /\b(?:Conversion|Invalid Input|Out of Range|Constraint|Invalid type|Mismatch Type) Error: ([^]*?)(?=\n {4}at |$)/gi,
  /\b(?:such as|as in) (?!["'[])(.+?)(?=[.,;:](?: |$)| on line | in row |$)/g,
  /\bof the series (?!["'[])(.+?) \(/g,
  /\b(?:fails on the new data|format that its name says|table in plain JSON) \((.*)\)/g,
  /(?<![\w/.+-])([\w.+-]{1,100}@[\w-]+\.[\w.-]*\w)/g,
];

const isOpening = (text: string, at: number): boolean => at === 0 || /[\s([{=:,]/.test(text[at - 1]);
const isClosing = (text: string, at: number): boolean => !/[\p{L}\p{N}]/u.test(text[at + 1] ?? '');

/**
 * A value may hold quotes itself, so a quote ends at the last closing mark before the next one opens. One that was cut
 * short runs to the end.
 */
function endOfQuote(text: string, start: number): number {
  const mark = text[start];
  let end: number | undefined;
  for (let at = text.indexOf(mark, start + 1); at >= 0; at = text.indexOf(mark, at + 1)) {
    if (end !== undefined && isOpening(text, at) && text[at - 1] !== mark && !/^[\s.]?$/.test(text[at + 1] ?? ''))
      break;
    if (isClosing(text, at)) end = at;
  }
  return end ?? text.length;
}

function quotedValues(text: string, { isName }: Vocabulary): Span[] {
  const spans: Span[] = [];
  for (let at = 0; at < text.length; at++) {
    if (!`"'`.includes(text[at]) || !isOpening(text, at)) continue;
    const end = endOfQuote(text, at);
    const inner = text.slice(at + 1, end);
    const isAnnounced = !inner.includes(text[at]) && (COMMAND.test(inner) || NAME_BEFORE.test(text.slice(0, at)));
    if (inner !== '' && !isAnnounced && !isName?.(inner)) spans.push([at + 1, end]);
    at = end;
  }
  return spans;
}

function unquotedValues(text: string): Span[] {
  return UNQUOTED.flatMap((pattern) =>
    [...text.matchAll(pattern)].map(({ index, 0: all, 1: value }): Span => {
      const start = index + all.lastIndexOf(value);
      return [start, start + value.length];
    }),
  );
}

function strangeWords(text: string, { isOwnWord }: Vocabulary): Span[] {
  if (!isOwnWord) return [];
  const [message] = text.split(/\n {4}at /);
  // A number such as 078-05-1120 goes whole, even if the recipe has a part of it.
  const compounds = [...message.matchAll(/[\p{L}\p{N}_]+(?:[-./][\p{L}\p{N}_]+)*/gu)];
  const strange = compounds.filter(([compound]) => !compound.split(/[-./]/).every(isOwnWord));
  return strange.map(({ index, 0: compound }) => [index, index + compound.length]);
}

/** In order. Those that touch, or have only a few marks between them, are one. */
function merged(text: string, spans: Span[]): Span[] {
  const all: Span[] = [];
  for (const [start, end] of spans.sort(([a], [b]) => a - b)) {
    const last = all.at(-1);
    if (last && (start <= last[1] || /^[^\w"']{1,2}$/.test(text.slice(last[1], start))))
      last[1] = Math.max(last[1], end);
    else all.push([start, end]);
  }
  return all;
}

/** Puts `replace`'s answer in the place of each value. */
export function replaceValues(text: string, replace: (value: string) => string, vocabulary: Vocabulary = {}): string {
  const spans = merged(text, [
    ...quotedValues(text, vocabulary),
    ...unquotedValues(text),
    ...strangeWords(text, vocabulary),
  ]);
  let result = '';
  let done = 0;
  for (const [start, end] of spans) {
    const value = text.slice(start, end);
    result += text.slice(done, start) + (value.replace(PLACEHOLDER, '') === '' ? value : replace(value));
    done = end;
  }
  return result + text.slice(done);
}
