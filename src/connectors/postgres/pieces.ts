const [QUOTE, NEWLINE] = Buffer.from('"\n');
const FIRST_BYTES = 8 * 2 ** 20;
const MOST_BYTES = 32 * 2 ** 20;

/**
 * Cuts Postgres's CSV between rows, into pieces that grow with the table. The last may be empty. The cuts depend on the
 * bytes alone, not on how they arrived, so equal rows get an equal checkpoint.
 */
export async function* piecesOf(stream: AsyncIterable<Buffer>, firstBytes = FIRST_BYTES): AsyncGenerator<Buffer[]> {
  let piece: Buffer[] = [];
  let position = 0;
  let cutFrom = firstBytes;
  let quoted = false;
  for await (const chunk of stream) {
    let start = 0;
    let quote = chunk.indexOf(QUOTE);
    const passQuotesBefore = (end: number): void => {
      for (; quote >= 0 && quote < end; quote = chunk.indexOf(QUOTE, quote + 1)) quoted = !quoted;
    };
    for (let at = -1; (at = chunk.indexOf(NEWLINE, Math.max(at + 1, cutFrom - position))) >= 0;) {
      passQuotesBefore(at);
      if (quoted) continue;
      yield [...piece, chunk.subarray(start, at + 1)];
      [piece, start] = [[], at + 1];
      const done = position + start;
      cutFrom = done + Math.min(MOST_BYTES, Math.max(firstBytes, Math.floor(done / 16)));
    }
    passQuotesBefore(chunk.length);
    piece.push(chunk.subarray(start));
    position += chunk.length;
  }
  yield piece;
}
