// Checks docs/settings.md against the table of settings. With --update it rewrites the page.
import { importSource, markdownTable, settlePage } from './generated-page.js';

const { SETTINGS } = await importSource('src/config/settings.ts');

const INTRODUCTION = `<!-- Written by "npm run api" from src/config/settings.ts. -->

# Settings

\`\`\`sh
braise retrain recipe.ts --data sales.csv --set evaluation.timeColumn=date --set retrain.metric=MAE
\`\`\`

These are the config keys that Braise itself reads. Set them in the recipe's \`config\`, in a \`--config\` file or with
\`--set\`; [later layers win](recipes.md#config). A list is an array, or text with commas. An empty value counts as none.

A key that neither Braise nor the recipe's code names gets a warning, with the nearest known key. With \`--set\` that holds
for any key. In a file, a recipe or the client's \`config\`, it holds for keys that have one of the prefixes below or are
close to a known key, since such config may be meant for other programs too. An unknown \`retrain.\` key stops a retraining.

**Kept** says whether \`braise retrain NAME\` starts from the value that the version was trained with. A change to a key
marked "yes" is also a reason to train again on unchanged data, as is a change to one of the recipe's own keys. A change
to one "for judging" is a reason only where the last challenger was held.`;

const HEADINGS = {
  '': 'General',
  read: 'Reading',
  write: 'Writing',
  automl: 'Without a recipe',
  forecast: 'Forecasting',
  events: 'Models of events',
  evaluation: 'Evaluation',
  score: 'Scoring',
  checks: 'Data checks',
  monitor: 'Monitoring',
  alerts: 'Alerts',
  retrain: 'The gate',
  backtest: 'Backtest',
};
const KEPT = { model: 'yes', judging: 'for judging', source: 'as an address', run: 'no' };

function section([prefix, heading]) {
  const rows = Object.entries(SETTINGS)
    .filter(([key]) => key.split('.').slice(0, -1).join() === prefix)
    .map(([key, entry]) => [
      `\`${key}\``,
      entry.type.name,
      entry.default ? `\`${entry.default}\`` : '',
      KEPT[entry.about],
      entry.doc,
    ]);
  return `## ${heading}\n\n${markdownTable(['Key', 'Type', 'Default', 'Kept', 'Meaning'], rows)}`;
}

const draft = [INTRODUCTION, ...Object.entries(HEADINGS).map(section)].join('\n\n');
const unlisted = Object.keys(SETTINGS).filter((key) => !draft.includes(`| \`${key}\``));
if (unlisted.length > 0) throw new Error(`Give a heading to the prefix of ${unlisted.join(', ')}.`);
await settlePage('docs/settings.md', draft);
