import { expect, test } from 'vitest';
import { replaceValues } from '../../../src/base/row-values.js';

const isName = (text: string) => ['email', 'checks.ignore'].includes(text);
const scrub = (text: string, vocabulary = {}) => replaceValues(text, () => '[value]', { isName, ...vocabulary });

test.each([
  [
    'The column "plan" has new categories in 5% of rows: "ann@x.org", "Bo Li" and 1 more.',
    'The column "plan" has new categories in 5% of rows: "[value]", "[value]" and 1 more.',
  ],
  [
    `"email" holds "SSN 078-05-1120" on line 3. Give --set read.missing='SSN 078-05-1120'.`,
    `"email" holds "[value]" on line 3. Give --set read.missing='[value]'.`,
  ],
  ['It holds "5" pipe for Ann", "Bo" here.', 'It holds "[value]", "[value]" here.'],
  ['It holds "Ann "the boss" Lee" here.', 'It holds "[value]" here.'],
  [`Give read.missing='O'Hara' now.`, `Give read.missing='[value]' now.`],
  ['It holds "two\nlines", and "was cut sho…', 'It holds "[value]", and "[value]'],
  ['It holds "the table "Ann Lee"".', 'It holds "[value]".'],
  [
    'It rounds values such as 9007199254740993. Nothing was saved.',
    'It rounds values such as [value]. Nothing was saved.',
  ],
  ['They cannot be told apart, as in 01/02/1980 on line 2.', 'They cannot be told apart, as in [value] on line 2.'],
  ['There are two rows of the series Ann Lee ("email").', 'There are two rows of the series [value] ("email").'],
  [
    'Invalid Input Error: Could not parse string "Ann"\nAnn\n^\nError: Expected a number\n    at /r.ts:1:2',
    'Invalid Input Error: [value]\n    at /r.ts:1:2',
  ],
  ['In the column "zip", "Ann Lee" counts as blank.', 'In the column "zip", "[value]" counts as blank.'],
  ['The columns are "Ann Lee", "email".', 'The columns are "[value]", "email".'],
  ['No account for ann.lee@x.org.', 'No account for [value].'],
])('%j', (message, expected) => {
  expect(scrub(message)).toBe(expected);
  expect(scrub(expected)).toBe(expected);
});

test.each([
  `The model's data lacks it. The columns are "email". See "braise runs report", or "checks.ignore".`,
  `Binder Error: Referenced column "nope" not found in FROM clause!`,
  `ENOSPC: no space left on device, open '/srv/out.csv'`,
  'Cannot use postgres://ann@db.example.org/shop?table=t: timeout.',
])('%j has no value', (message) => {
  expect(scrub(message)).toBe(message);
});

test("a recipe's own message keeps only the recipe's words", () => {
  const isOwnWord = (word: string) => 'No price for in'.split(' ').includes(word);
  expect(scrub('No price for Ann Lee in Zürich\n    at /r.ts:1:2', { isOwnWord })).toBe(
    'No price for [value] in [value]\n    at /r.ts:1:2',
  );
});
