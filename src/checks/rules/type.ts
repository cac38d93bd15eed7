import type { Check } from '../check.js';

const NOUNS = { number: 'numbers', boolean: 'booleans', time: 'dates', text: 'text', other: 'nested values' };

export const type: Check = {
  name: 'type',
  finds: { kind: 'type', when: 'a column has changed between numbers, text, dates and booleans' },
  column({ name, subject, before, kind }) {
    if (kind === undefined || kind === before.kind) return undefined;
    const message = `${subject} held ${NOUNS[before.kind]}, but holds ${NOUNS[kind]}.`;
    return { column: name, message, stop: message };
  },
};
