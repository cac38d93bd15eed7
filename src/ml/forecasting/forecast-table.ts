// Forecasts as rows, with the series and time columns as the history has them.
import { remembered } from '../../base/maps.js';
import { writeColumns } from '../../data/column-writer.js';
import { numbers, type Column } from '../../data/columns.js';
import type { Session } from '../../data/dataframe.js';
import type { Field } from '../../data/field.js';
import { quoteName } from '../../data/sql.js';
import { comingTimes } from './calendar.js';
import { COLUMN_BREAK, writeLabel } from './period-labels.js';
import { timeColumns, type Panel } from './series.js';

/** Some series' coming periods. Each of `values` has a horizon for each of them. */
export interface Block {
  keys: (string | null)[][];
  ends: number[];
  values: Float64Array[];
  /** For totals: the columns that they are summed over. */
  summedOver?: string;
}

function textColumn(texts: (string | null | undefined)[]): Column {
  const positions = new Map<string, number>();
  const codes = Int32Array.from(texts, (text) =>
    typeof text === 'string' ? remembered(positions, text, () => positions.size) : -1,
  );
  return { kind: 'text', labels: [...positions.keys()], codes };
}

/** `fields` are the series columns, the time columns, one for each of a block's values, and with totals what they sum over. */
export async function tableOf(session: Session, { calendar, task, lastTime }: Panel, fields: Field[], blocks: Block[]) {
  const { horizon, seriesCols } = task;
  const { written } = calendar;
  const timesAfter = new Map<number, ReturnType<typeof comingTimes>>();
  const rows = blocks.flatMap((block) =>
    block.ends.flatMap((end, i) =>
      remembered(timesAfter, end, () => comingTimes(calendar, end, horizon, lastTime)).map(({ time, step }) => ({
        block,
        key: block.keys[i],
        time,
        place: i * horizon + step,
      })),
    ),
  );
  const labels = written && rows.map(({ time }) => writeLabel(written, time).split(COLUMN_BREAK));
  const columns = [
    ...seriesCols.map((_, i) => textColumn(rows.map(({ key }) => key[i]))),
    ...(labels
      ? timeColumns(task).map((_, i) => textColumn(labels.map((parts) => parts[i])))
      : [numbers(Float64Array.from(rows, ({ time }) => time))]),
    ...blocks[0].values.map((_, i) => numbers(Float64Array.from(rows, ({ block, place }) => block.values[i][place]))),
    textColumn(rows.map(({ block }) => block.summedOver)),
  ].slice(0, fields.length);
  const carriers = columns.map(({ kind }, i) => ({ name: `c${i}`, type: kind === 'text' ? 'VARCHAR' : 'DOUBLE' }));
  const table = await writeColumns(session.database, carriers, [{ rows: rows.length, columns }]);
  const selection = fields.map(({ name, type }, i) => {
    const isDate = i === seriesCols.length && !written && calendar.unit !== 'number';
    return `${isDate ? `epoch_ms(c${i}::BIGINT)` : `c${i}`}::${type} as ${quoteName(name)}`;
  });
  return { query: `select ${selection.join(', ')} from (${table})`, fields, rows: rows.length };
}
