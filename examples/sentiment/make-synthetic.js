// Writes synthetic-reviews.csv: made-up product reviews, with negations and a few wrong labels.
import { writeFileSync } from 'node:fs';

let seed = 20_240_607;
const random = () => (seed = (seed * 48271) % 2147483647) / 2147483647;
const oneOf = (words) => words[Math.floor(random() * words.length)];

const THINGS = ['battery', 'screen', 'handle', 'manual', 'delivery', 'sound', 'lid', 'finish'];
const GOOD = ['great', 'solid', 'lovely', 'reliable', 'excellent', 'sturdy'];
const BAD = ['awful', 'flimsy', 'poor', 'broken', 'disappointing', 'noisy'];
const ASIDES = ['', 'Bought it in spring.', 'My second one.', 'It was a gift.', 'Used it for a week.'];

function remark(pleased) {
  const negated = random() < 0.2;
  return `The ${oneOf(THINGS)} is ${negated ? 'not ' : oneOf(['', 'really ', 'quite '])}${oneOf(pleased === negated ? BAD : GOOD)}.`;
}

const lines = Array.from({ length: 800 }, () => {
  const pleased = random() < 0.55;
  const review = [oneOf(ASIDES), remark(pleased), random() < 0.5 ? remark(pleased) : ''].filter(Boolean).join(' ');
  return `${review},${pleased === random() > 0.04 ? 'positive' : 'negative'}`;
});
writeFileSync(new URL('synthetic-reviews.csv', import.meta.url), ['review,sentiment', ...lines, ''].join('\n'));
