import { formatPercent } from '../../base/text.js';
import { samplingNoise } from '../../diff/shift.js';
import type { Check, Sign } from '../check.js';
import type { ComparedValues } from '../data-facts.js';

const LEAST_RISE = 0.1;
/** In a column that was nearly always filled, a rise of this many standard errors is no chance. */
const STANDARD_ERRORS = 6;
/** New rows may have this many times as many blank labels as the live model's whole table had. */
const LATE_LABELS = 2;

function riseIn(name: string, subject: string, { before, sample }: ComparedValues): Sign | undefined {
  const { sampled, values } = sample;
  const was = before.blanks / before.sampled;
  const is = 1 - values.length / sampled;
  // The general bound on noise is far too wide where blanks are rare.
  const pooled = (before.blanks + sampled - values.length) / (before.sampled + sampled);
  const standardError = Math.sqrt(pooled * (1 - pooled) * (1 / before.sampled + 1 / sampled));
  const noise = Math.min(STANDARD_ERRORS * standardError + 2 / sampled, samplingNoise(before.sampled, sampled));
  const hasRisen = is - was >= LEAST_RISE && is - was > noise;
  if (!hasRisen) return undefined;
  return {
    column: name,
    message: `${subject} is blank in ${formatPercent(is)} of rows, up from ${formatPercent(was)}.`,
  };
}

export const blanks: Check = {
  name: 'blanks',
  finds: { kind: 'blanks', when: "a column's share of blanks has risen by 10 points or more" },
  column: ({ name, subject, values }) => values && riseIn(name, subject, values),
  newRows({ name, subject, values, isLabel, rows, liveRows }) {
    const { before, sample } = values;
    // Where labels always come late, the newest rows always lack theirs.
    const usualBlanks = isLabel ? (liveRows * before.blanks) / before.sampled : 0;
    const newBlanks = rows * (1 - sample.values.length / sample.sampled);
    return newBlanks > LATE_LABELS * usualBlanks ? riseIn(name, subject, values) : undefined;
  },
};
