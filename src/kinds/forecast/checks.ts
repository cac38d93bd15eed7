// The checks of what a forecast starts from. A few rows decide it, and they are lost in a table's distribution.
import { BraiseError } from '../../base/errors.js';
import { formatCount, formatNumber, listNames, plural, shorten } from '../../base/text.js';
import type { Check } from '../../checks/check.js';
import type { PickedFacts } from '../../checks/data-facts.js';
import { forecasterOf } from '../../ml/forecasting/forecast-model.js';
import { withoutFreaks } from '../../ml/forecasting/freaks.js';
import { nameOf, type Panel, type Series } from '../../ml/forecasting/series.js';
import { farAhead } from './far-ahead.js';
import { oddEnds } from './odd-ends.js';

/** Both checks need the rows as series, which are read only once. */
const panels = new WeakMap<PickedFacts, Panel | undefined>();

async function panelOf(facts: PickedFacts): Promise<Panel | undefined> {
  if (panels.has(facts)) return panels.get(facts);
  try {
    panels.set(facts, await forecasterOf(facts.model)?.read(facts.rows));
  } catch (error) {
    // History that cannot be read is left to fail the stage that forecasts from it.
    if (!(error instanceof BraiseError)) throw error;
  }
  return panels.get(facts);
}

function whose({ task, series }: Panel, found: Series[]): string {
  if (task.seriesCols.length === 0) return '';
  const names = found.map((one) => shorten(nameOf(one), 20));
  return ` in ${formatCount(found.length)} of ${formatCount(series.length)} series (${listNames(names, 3)})`;
}

export const oddEndsCheck: Check = {
  name: 'odd ends',
  finds: { kind: 'drift', when: 'in scoring a forecast, a series ends unlike its history' },
  async picked(facts) {
    const panel = await panelOf(facts);
    const odd = panel ? oddEnds(withoutFreaks(panel)) : [];
    if (!panel || odd.length === 0) return undefined;
    const [{ periods, value, usual }] = odd;
    const column = panel.task.labelCol;
    const where = whose(
      panel,
      odd.map(({ series }) => series),
    );
    const message =
      `The label "${column}" ends unlike its history${where}: it is ${formatNumber(value)} where ${formatNumber(usual)} is usual, and has been odd for ${plural(periods, 'period')}. ` +
      'The forecast starts from that. If those values are wrong or not in yet, mend them or make them blank.';
    return { column, message };
  },
};

export const farAheadCheck: Check = {
  name: 'far ahead',
  finds: { kind: 'units', when: "in scoring a forecast, a known column's coming values lie far outside its history" },
  async picked(facts) {
    const panel = await panelOf(facts);
    return panel?.known.flatMap(({ name }, at) => {
      const far = farAhead(panel, at);
      if (!far) return [];
      const range = `it is ${formatNumber(far.value)}, and was from ${formatNumber(far.low)} to ${formatNumber(far.high)}`;
      const message =
        `The column "${name}" lies far outside its history in the coming periods${whose(panel, far.series)}: ${range}. ` +
        'The forecast may be far off. Check the values and units of those rows.';
      return { column: name, message };
    });
  },
};
