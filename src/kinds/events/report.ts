// The report's sections on a model of events.
import * as Plot from '@observablehq/plot';
import { formatCount, plural } from '../../base/text.js';
import { MAIN, compact, draw } from '../../html/drawing.js';
import { definitions, section, type Content } from '../../html/markup.js';
import type { ModelVersion } from '../../registry/model-version.js';
import type { Store } from '../../store/store.js';
import type { Description } from '../kind.js';
import { featureNames, parseCutOff, recordOf, type CaseRecord } from './design.js';
import { intervalWords } from './task.js';

function labelChart({ design, cutOffs }: CaseRecord): Content {
  const isShare = design.label.type === 'BOOLEAN';
  const points = cutOffs.flatMap((cutOff) =>
    cutOff.mean === null ? [] : { x: new Date(parseCutOff(cutOff.time)), y: cutOff.mean },
  );
  return (
    points.length > 0 &&
    draw('The label at each cut-off', {
      x: { type: 'utc', label: null },
      y: {
        label: isShare ? 'Share that is true' : 'Mean',
        zero: true,
        grid: true,
        tickFormat: isShare ? '.0%' : compact,
      },
      marks: [
        Plot.line(points, { x: 'x', y: 'y', stroke: MAIN }),
        Plot.dot(points, { x: 'x', y: 'y', fill: MAIN, r: 2 }),
      ],
    })
  );
}

function caseSections(record: CaseRecord): Content {
  const { task } = record.design;
  const { cutOffs } = record;
  const cases = cutOffs.reduce((sum, each) => sum + each.cases, 0);
  const facts = definitions([
    ['Entity', `${task.entity}, with an event in the ${intervalWords(task.active)} up to a cut-off`],
    ['Label', `${task.label}, over the ${intervalWords(task.horizon)} after it`],
    [
      'Cases',
      `${formatCount(cases)}, at ${plural(cutOffs.length, 'cut-off')} from ${cutOffs[0].time} to ${cutOffs.at(-1)?.time}`,
    ],
    ['Features', `${featureNames(record).length}, each from the events up to the cut-off`],
  ]);
  return [section('Cases', facts), section('The label at each cut-off', labelChart(record))];
}

export async function describeCases(store: Store, version: ModelVersion): Promise<Description> {
  const record = await recordOf(store, version);
  return { sections: () => caseSections(record) };
}
