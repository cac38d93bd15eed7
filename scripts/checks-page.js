// Checks the tables of docs/checks.md against the list of checks. With --update it rewrites them.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { importSource, markdownTable, settlePage } from './generated-page.js';
import { root } from './sources.js';

const PAGE = 'docs/checks.md';
const { BUILT_IN_CHECKS } = await importSource('src/kinds/list.ts');
const WAIVERS = { ignore: 'the column is in `checks.ignore`', recipeChanged: 'the code or config has changed' };

const finding = BUILT_IN_CHECKS.flatMap(({ finds }) => finds ?? []);
const kinds = [...new Set(finding.map(({ kind }) => kind))];
const TABLES = {
  findings: markdownTable(
    ['Kind', 'A finding when'],
    kinds.flatMap((kind) => finding.filter((each) => each.kind === kind).map(({ when }) => [`\`${kind}\``, when])),
  ),
  holds: markdownTable(
    ['The challenger is held when', 'Unless', 'Blocked'],
    BUILT_IN_CHECKS.flatMap(({ holds }) => holds ?? []).map(({ when, waivedBy = [], isUnsettled }) => [
      when,
      waivedBy.map((waiver) => WAIVERS[waiver]).join(', or '),
      isUnsettled ? 'no' : 'yes',
    ]),
  ),
};

let draft = readFileSync(join(root, PAGE), 'utf8');
for (const [name, table] of Object.entries(TABLES)) {
  const place = new RegExp(String.raw`(<!-- The ${name} are written by .* -->\n\n)(\|.*\n)+`);
  if (!place.test(draft)) throw new Error(`${PAGE} has no place for the table of ${name}.`);
  draft = draft.replace(place, (_, mark) => `${mark}${table}\n`);
}
await settlePage(PAGE, draft);
