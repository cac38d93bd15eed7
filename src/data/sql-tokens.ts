// Cuts SQL into tokens by DuckDB's rules, for callers that cannot wait for its parser or must not load it.

export interface Token {
  /** A `word` is a keyword or a bare name, and a `name` stood in double quotes. */
  kind: 'word' | 'name' | 'string' | 'number' | 'symbol';
  /** In lower case, and without quotes. */
  text: string;
}

/** DuckDB takes Unicode's spaces for plain ones, even those without width. */
const SPACE = String.raw`\s\u200b-\u200f\u2060`;
const LETTER = String.raw`(?![${SPACE}])[A-Za-z_\u0080-\uffff]`;
const BLANK = new RegExp(String.raw`[${SPACE}]+|--[^\r\n]*`, 'y');

/** A string with backslash escapes goes on, escapes included, in a string that begins on a later line. */
const CONTINUATION = String.raw`'[ \t\f]*(?:--[^\r\n]*)?[\r\n](?:\s|--[^\r\n]*[\r\n])*'`;

/** The first that matches wins. Only a quote that is never closed matches none. */
const RULES: [Token['kind'], RegExp][] = [
  ['string', new RegExp(String.raw`[eE]'(?<text>(?:[^'\\]|\\[^]|''|${CONTINUATION})*)'`, 'y')],
  ['string', /'(?<text>[^']*(?:''[^']*)*)'/y],
  ['string', new RegExp(String.raw`(\$(?:${LETTER}(?:${LETTER}|\d)*)?\$)(?<text>[^]*?)\1`, 'y')],
  ['name', /"(?<text>[^"]*(?:""[^"]*)*)"/y],
  ['word', new RegExp(String.raw`${LETTER}(?:${LETTER}|[\d$])*`, 'y')],
  ['number', /\d+(?:_\d+)*(?:\.\d*)?(?:[eE][+-]?\d+)?/y],
  ['symbol', /[^'"]/y],
];

function matchAt(pattern: RegExp, code: string, at: number): RegExpExecArray | null {
  pattern.lastIndex = at;
  return pattern.exec(code);
}

/** Comments nest. */
function endOfComment(code: string, start: number): number | undefined {
  let depth = 0;
  for (const mark of code.slice(start).matchAll(/\/\*|\*\//g)) {
    depth += mark[0] === '/*' ? 1 : -1;
    if (depth === 0) return start + mark.index + 2;
  }
  return undefined;
}

function tokenAt(code: string, at: number): { token?: Token; end: number | undefined } {
  if (code.startsWith('/*', at)) return { end: endOfComment(code, at) };
  const blank = matchAt(BLANK, code, at);
  if (blank) return { end: at + blank[0].length };
  for (const [kind, pattern] of RULES) {
    const match = matchAt(pattern, code, at);
    if (match)
      return { token: { kind, text: (match.groups?.text ?? match[0]).toLowerCase() }, end: at + match[0].length };
  }
  return { end: undefined };
}

/** The tokens, without comments. Undefined where a quote or a comment is never closed. */
export function tokenize(code: string): Token[] | undefined {
  const tokens: Token[] = [];
  for (let at = 0; at < code.length;) {
    const { token, end } = tokenAt(code, at);
    if (end === undefined) return undefined;
    if (token) tokens.push(token);
    at = end;
  }
  return tokens;
}
