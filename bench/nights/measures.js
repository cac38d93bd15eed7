// Turns the records of a play into each policy's figures, and the gate's misses.
export const TARGETS = {
  worse: 0.05,
  littleWorse: 0.02,
  near: 0.1,
  catchUpNights: 14,
  meanExcess: 0.1,
  falseAlarms: 0.02,
};
const TWO_WEEKS = 14;

export const percent = (share) => (Number.isFinite(share) ? `${(100 * share).toFixed(1)}%` : '∞');
const sum = (values) => values.reduce((total, value) => total + value, 0);

/** The naive policies have no checks. All that they can notice is a training that fails. */
const noticed = (record, policy) => (policy === 'gate' ? record.findings.length > 0 : record.plainFailed);

/** What a finding is about, without its figures and examples. */
const topicOf = ({ text }) => text.split(':')[0].replace(/[\d.,]+/g, '');

/** A warning that the last clean night had too, such as one about new stores, does not tell of tonight's accident. */
function exposed(records, record, policy) {
  if (policy !== 'gate') return record.plainFailed;
  const usual = records.findLast(({ night, accident }) => night < record.night && !accident).findings.map(topicOf);
  return record.findings.some((finding) => finding.kind === 'failure' || !usual.includes(topicOf(finding)));
}

/**
 * On the night of a jump the yardstick is as wrong as any model, so `first` is mostly 0. The target is therefore on
 * `lasting`: the nights until the live model is near the yardstick and stays so for two weeks, or to the end of the play.
 */
function catchUp(records, policy, night) {
  const near = records
    .filter((record) => record.night >= night)
    .map(({ policies, yardstick }) => policies[policy].error <= (1 + TARGETS.near) * yardstick);
  const first = near.indexOf(true);
  const lasting = near.findIndex((_, at) => near.slice(at, at + TWO_WEEKS + 1).every(Boolean));
  const orAll = (nights) => (nights < 0 ? near.length : nights);
  return { night, first: orAll(first), lasting: orAll(lasting), caughtUp: lasting >= 0 };
}

function figuresOf(records, policy) {
  const of = (record) => record.policies[policy];
  const nightsOf = (some) => some.map(({ night }) => night);
  const excess = (some) => sum(some.map((r) => of(r).error)) / sum(some.map((r) => r.yardstick)) - 1;
  const jumps = nightsOf(records.filter(({ jump }) => jump));
  const promotions = records.filter((r) => of(r).promoted);
  const scoring = records.filter((r) => Number.isFinite(of(r).error));
  const harmful = records.filter(({ accident }) => accident?.changesLearning);
  const calm = records.filter((r) => !r.accident && !jumps.some((at) => r.night >= at && r.night < at + TWO_WEEKS));
  return {
    promotions: promotions.length,
    badPromotions: nightsOf(promotions.filter((r) => of(r).error > (1 + TARGETS.worse) * of(r).errorBefore)),
    littleWorse: promotions.filter((r) => of(r).error > (1 + TARGETS.littleWorse) * of(r).errorBefore).length,
    catchUps: jumps.map((night) => catchUp(records, policy, night)),
    meanExcess: excess(records),
    meanExcessWhenScoring: excess(scoring),
    nightsUnableToScore: records.length - scoring.length,
    harmfulAccidents: harmful.length,
    silentAccidents: nightsOf(harmful.filter((r) => !exposed(records, r, policy))),
    calmNights: calm.length,
    falseAlarms: nightsOf(calm.filter((r) => noticed(r, policy))),
  };
}

export const accidentText = ({ accident }) => (accident ? `${accident.kind} (${accident.detail})` : 'clean');
export const findingsText = ({ findings }) => findings.map(({ kind, text }) => `[${kind}] ${text}`).join(' ');

function missesOf(records, gate) {
  const at = (night) => records[night - 1];
  const words = (night) => `Export: ${accidentText(at(night))}. Gate: ${at(night).reason ?? findingsText(at(night))}`;
  const misses = [];
  const miss = (target, night, reason) => misses.push({ target, night, reason });

  for (const night of gate.badPromotions) {
    const { error, errorBefore } = at(night).policies.gate;
    miss('bad promotion', night, `Truly ${percent(error / errorBefore - 1)} worse. ${words(night)}`);
  }
  for (const { night, lasting, caughtUp } of gate.catchUps.filter(({ lasting }) => lasting > TARGETS.catchUpNights)) {
    const took = caughtUp ? `Took ${lasting} nights.` : `Still behind after ${lasting} nights.`;
    const due = night + TARGETS.catchUpNights;
    miss('slow after a jump', night, `${took} On night ${due}: ${words(due)}`);
  }
  if (gate.meanExcess > TARGETS.meanExcess) {
    miss('mean error', undefined, `${percent(gate.meanExcess)} above the yardstick's.`);
  }
  for (const night of gate.silentAccidents) {
    const usual = findingsText(at(night));
    miss('silent accident', night, `${words(night)}${usual && ` Only as on the last clean night: ${usual}`}`);
  }
  if (gate.falseAlarms.length / gate.calmNights >= TARGETS.falseAlarms) {
    for (const night of gate.falseAlarms) miss('false alarm', night, findingsText(at(night)));
  }
  return misses;
}

export function measure(records) {
  const policies = Object.keys(records[0].policies);
  const figures = Object.fromEntries(policies.map((policy) => [policy, figuresOf(records, policy)]));
  return { figures, misses: missesOf(records, figures.gate) };
}
