import { inOwnWords, type Spelled } from '../data/truth-words.js';
import type { Summary } from '../model/summary.js';

/** For showing only: the classes as the user's table spells them. Monitoring matches them as the model does. */
export function withOwnWords(summary: Summary, label: Spelled | undefined): Summary {
  const spell = (name: string): string => inOwnWords(name, label);
  const { curves, roc, confusion, neverPredicted } = summary;
  return {
    ...summary,
    curves: curves && { ...curves, class: spell(curves.class) },
    roc: roc?.map((curve) => ({ ...curve, class: spell(curve.class) })),
    confusion: confusion && { ...confusion, classes: confusion.classes.map(spell) },
    neverPredicted: neverPredicted?.map(spell),
  };
}
