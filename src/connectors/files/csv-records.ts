import { BraiseError } from '../../base/errors.js';
import { formatBytes } from '../../base/text.js';
import { MAX_LINE_BYTES } from './limits.js';

export interface CsvRecord {
  cells: string[];
  /** The line on which it starts, as an editor counts them. */
  line: number;
  /** A quoted value in it does not end where it should. */
  broken: boolean;
}

export function isEmptyRecord({ cells }: CsvRecord): boolean {
  return cells.every((cell) => cell.trim() === '' || cell === '\x1a');
}

export function formatRecord(cells: string[]): string {
  return `${cells.map((cell) => (/[",\r\n]/.test(cell) ? `"${cell.replaceAll('"', '""')}"` : cell)).join()}\n`;
}

/**
 * Parts text into records, with mixed line ends and true line numbers. No setting of csv-parse will do: it either
 * refuses `5" pipe` or takes an unclosed quote for a value, and it counts a CRLF inside quotes as two lines.
 */
export class RecordParser {
  private pending = '';
  private line = 1;
  private readonly plainValue: RegExp;

  constructor(private readonly delimiter: string) {
    this.plainValue = new RegExp(`[^\\r\\n\\u${delimiter.charCodeAt(0).toString(16).padStart(4, '0')}]*`, 'y');
  }

  /** The records that this piece of the text completes. */
  *feed(piece: string, isLast: boolean): Generator<CsvRecord> {
    const text = this.pending + piece;
    let start = 0;
    while (start < text.length) {
      const { cells, broken, end } = this.parse(text, start);
      // A character takes at most three bytes.
      if (end - start > MAX_LINE_BYTES / 3 && Buffer.byteLength(text.slice(start, end)) > MAX_LINE_BYTES)
        throw new BraiseError(
          `Line ${this.line} is longer than the limit of ${formatBytes(MAX_LINE_BYTES)}. Look there for a quote that is never closed.`,
        );
      // The next piece may hold more of the record, if only the second half of its line end.
      if (!isLast && end >= text.length - 1) break;
      yield { cells, broken, line: this.line };
      this.line += 1 + (text.slice(start, end).match(/\r\n?|\n/g)?.length ?? 0);
      start = end + (text.startsWith('\r\n', end) ? 2 : 1);
    }
    this.pending = text.slice(start);
  }

  /** As `feed`, but may pass over records that lack `wanted`. That is many times faster. */
  *seek(piece: string, isLast: boolean, wanted: string): Generator<CsvRecord> {
    const text = this.pending + piece;
    if (text.includes('"') || text.includes(wanted) || !text.includes('\n')) {
      yield* this.feed(piece, isLast);
      return;
    }
    const end = text.lastIndexOf('\n') + 1;
    this.line += text.slice(0, end).match(/\r\n?|\n/g)?.length ?? 0;
    this.pending = text.slice(end);
  }

  private parse(text: string, at: number): { cells: string[]; broken: boolean; end: number } {
    const cells: string[] = [];
    let broken = false;
    for (; ; at++) {
      const open = text[at] === ' ' && this.delimiter !== ' ' ? at + 1 : at;
      let quoted: string | undefined;
      if (text[open] === '"') {
        let close = text.indexOf('"', open + 1);
        while (close >= 0 && text[close + 1] === '"') close = text.indexOf('"', close + 2);
        if (close < 0) return { cells: [...cells, text.slice(open)], broken: true, end: text.length };
        quoted = text.slice(open + 1, close).replaceAll('""', '"');
        at = close + 1;
      }
      this.plainValue.lastIndex = at;
      const plain = this.plainValue.exec(text)?.[0] ?? '';
      broken ||= quoted !== undefined && plain.trim() !== '';
      cells.push(quoted ?? plain);
      at += plain.length;
      if (text[at] !== this.delimiter) return { cells, broken, end: at };
    }
  }
}
