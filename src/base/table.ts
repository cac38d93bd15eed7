/** Lines of aligned columns. Control characters are escaped, so that no cell can steer the terminal. */
export function formatTable(rows: string[][]): string {
  const cells = rows.map((row) =>
    row.map((cell) => cell.replace(/\p{Cc}/gu, (code) => JSON.stringify(code).slice(1, -1))),
  );
  const widths = cells[0].map((_, column) => cells.reduce((most, row) => Math.max(most, row[column].length), 0));
  return cells
    .map((row) =>
      row
        .map((cell, column) => cell.padEnd(widths[column]))
        .join('  ')
        .trimEnd(),
    )
    .join('\n');
}
