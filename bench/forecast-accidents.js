// One accident of each kind, in a history as it stands at an origin.

/** The freak and the gap hit one series in ten, or the only one. */
const isHit = (position, first, count) => position % 10 === first % count;

/** Takes each series' rows in order, and gives all rows. */
export function withAccidents(series) {
  return series.flatMap((clean, position) => {
    const rows = clean.map((row) => ({ ...row }));
    const { length } = rows;
    // The export was made a third of the way through the last period.
    rows[length - 1].y /= 3;
    if (isHit(position, 0, series.length)) rows[length - 4].y *= 10;
    // A year is mistyped.
    const stray = rows[length >> 1];
    if (position === 0) stray.ds = Number(stray.ds.slice(0, 4)) + 40 + stray.ds.slice(4);
    // A tenth of the history is missing, up to a fifth before its end.
    return isHit(position, 1, series.length) ? rows.toSpliced(Math.floor(0.7 * length), Math.ceil(length / 10)) : rows;
  });
}
