import type { Check } from '../check.js';

export const missing: Check = {
  name: 'missing',
  finds: {
    kind: 'missing',
    when: 'a column is gone. In scoring, only one that the model reads or its transformer names',
  },
  column: ({ name, subject, kind }) => (kind ? undefined : { column: name, message: `${subject} is missing.` }),
};
