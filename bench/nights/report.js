// The figures as Markdown.
import { TARGETS, accidentText, findingsText, percent } from './measures.js';

const POLICIES = { gate: 'The gate', always: 'Always promote', better: 'Promote if better on the same rows' };
const whole = (share) => `${100 * share}%`;
const signed = (share) => `${share >= 0 ? '+' : ''}${percent(share)}`;
const perJump = (text) => (figures) => figures.catchUps.map(text).join(', ') || 'no jump';

function meanError({ meanExcess, meanExcessWhenScoring, nightsUnableToScore: unable }) {
  if (unable === 0) return signed(meanExcess);
  return `∞ (cannot score on ${unable} nights; ${signed(meanExcessWhenScoring)} on the rest)`;
}

const ROWS = [
  [
    `Promotions truly over ${whole(TARGETS.worse)} worse than the champion`,
    '0',
    (f) => `${f.badPromotions.length} of ${f.promotions}`,
  ],
  [`Those over ${whole(TARGETS.littleWorse)} worse`, '', (f) => f.littleWorse],
  [`Nights from each jump until first within ${whole(TARGETS.near)} of the yardstick`, '', perJump((c) => c.first)],
  [
    'Nights until it also stays there for two weeks',
    `at most ${TARGETS.catchUpNights}`,
    perJump((c) => `${c.lasting}${c.caughtUp ? '' : ' or more'}`),
  ],
  ["Mean error against the yardstick's", `within ${whole(TARGETS.meanExcess)}`, meanError],
  [
    'Accidents that change what is learned, with no new finding',
    '0',
    (f) => `${f.silentAccidents.length} of ${f.harmfulAccidents}`,
  ],
  [
    'Clean nights with a finding, outside two weeks after a jump',
    `under ${whole(TARGETS.falseAlarms)}`,
    (f) => `${f.falseAlarms.length} of ${f.calmNights} (${percent(f.falseAlarms.length / (f.calmNights || 1))})`,
  ],
];

const table = ([head, ...rows]) =>
  [head, head.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n');

function accidentTable(records) {
  const hit = records.filter(({ accident }) => accident);
  const found = (record, kind) => record.findings.some((finding) => finding.kind === kind);
  const columns = {
    Nights: () => true,
    'Change what is learned': (r) => r.accident.changesLearning,
    'Run failed': (r) => found(r, 'failure'),
    'Only warned': (r) => found(r, 'warning') && !found(r, 'failure'),
    Promoted: (r) => r.policies.gate.promoted,
  };
  const kinds = [...new Set(hit.map(({ accident }) => accident.kind))].sort();
  const counts = (kind) =>
    Object.values(columns).map((is) => hit.filter((r) => r.accident.kind === kind && is(r)).length);
  return table([['Accident', ...Object.keys(columns)], ...kinds.map((kind) => [kind, ...counts(kind)])]);
}

export function report({ play, task, seed, records, figures, misses }) {
  const jumps = figures.gate.catchUps.map(({ night }) => night).join(', ') || 'none';
  const cells = (text) => Object.keys(POLICIES).map((policy) => text(figures[policy]));
  const lines = misses.map(({ target, night, reason }) => `- ${night ? `Night ${night}, ` : ''}${target}: ${reason}`);
  return [
    `## ${play}: ${task}, ${records.length} synthetic nights, seed ${seed}, jumps: ${jumps}`,
    table([
      ['Measure', 'Target', ...Object.values(POLICIES)],
      ...ROWS.map(([name, target, text]) => [name, target, ...cells(text)]),
    ]),
    accidentTable(records),
    `${lines.join('\n') || 'The gate meets every target.'}\n`,
  ].join('\n\n');
}

export function nightLine(play, record) {
  const { night, jump, verdict, reason, yardstick, policies } = record;
  const errors = [['yardstick', yardstick], ...Object.entries(policies).map(([name, { error }]) => [name, error])];
  return [
    `${play} ${night}${jump ? ' JUMP' : ''}`,
    accidentText(record),
    verdict,
    errors.map(([name, error]) => `${name} ${error.toPrecision(4)}`).join(', '),
    findingsText(record) || 'no finding',
    reason ?? 'not judged',
  ]
    .join(' | ')
    .replaceAll('\n', ' ');
}
