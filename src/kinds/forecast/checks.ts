// The data checks of what a forecast starts from. A few rows decide it, and they are lost in a table's distribution.
import { formatCount, formatNumber, listNames, plural, shorten } from '../../base/text.js';
import { nameOf, type Panel, type Series } from '../../ml/forecasting/series.js';
import type { DataChecker } from '../../checks/findings.js';
import { farAhead } from './far-ahead.js';
import { oddEnds } from './odd-ends.js';

function whose({ task, series }: Panel, found: Series[]): string {
  if (task.seriesCols.length === 0) return '';
  const names = found.map((own) => shorten(nameOf(own), 20));
  return ` in ${formatCount(found.length)} of ${formatCount(series.length)} series (${listNames(names, 3)})`;
}

export function checkPanel(checker: DataChecker, panel: Panel): void {
  const odd = oddEnds(panel);
  if (odd.length > 0) {
    const [{ periods, value, usual }] = odd;
    const where = whose(
      panel,
      odd.map(({ series }) => series),
    );
    const what =
      `ends unlike its history${where}: it is ${formatNumber(value)} where ${formatNumber(usual)} is usual, and has been odd for ${plural(periods, 'period')}. ` +
      'The forecast starts from that. If those values are wrong or not in yet, mend them or make them blank';
    checker.note('drift', panel.task.labelCol, 'The label', what);
  }
  for (const [column, { name }] of panel.known.entries()) {
    const far = farAhead(panel, column);
    if (!far) continue;
    const [value, low, high] = [far.value, far.low, far.high].map(formatNumber);
    const what =
      `lies far outside its history in the coming periods${whose(panel, far.series)}: it is ${value}, and was from ${low} to ${high}. ` +
      'The forecast may be far off. Check the values and units of those rows';
    checker.note('units', name, 'The column', what);
  }
}
