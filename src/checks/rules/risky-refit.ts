// A refit learns the test rows too, and no test follows. That is too bold where both models fail on those rows alike.
import type { Check } from '../check.js';
import { describeJump, hasErrorJumped } from '../decline.js';

/** A challenger that is better by this fraction does not fail as the champion does. */
const CLEAR_GAIN = 0.1;

export const riskyRefit: Check = {
  name: 'risky refit',
  holds: {
    when: "it would be refitted, its error is three times what the champion's was, and it is less than 10% better",
    isUnsettled: true,
  },
  winner({ willRefit, champion, metric, value, gain }) {
    if (!willRefit || gain >= CLEAR_GAIN || !hasErrorJumped(champion, metric.name, value)) return undefined;
    return { hold: `${describeJump(champion, metric.name, value)}, and a refit would learn from those rows` };
  },
};
