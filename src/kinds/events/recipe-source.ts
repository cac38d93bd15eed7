import { code } from '../../automl/recipe-source.js';
import { AS_OF } from '../../config/event-settings.js';
import type { ConfigValues } from '../../contracts/values.js';
import { quoteName } from '../../data/sql.js';
import type { Draft, DraftRequest } from '../kind.js';
import { readLabel } from './draw-design.js';
import { inOrder } from './log.js';
import { findParsers } from './sources.js';
import { requireEventsTask, type EventsTask } from './task.js';

/** A model of events as a recipe to edit. */
function eventsSource(name: string, config: ConfigValues, { time }: EventsTask): string {
  const example = `count(*) filter (${/^[a-z_]+$/.test(time) ? time : quoteName(time)} > ${AS_OF} - interval 14 day)`;
  const settings = Object.entries(config).map(([key, value]) => `    ${code(key, '')}: ${code(value, '    ')},\n`);
  return `import { defineRecipe } from 'braise';

// With "events.entityColumn" and no pipeline, a recipe learns from a log of events.
export default defineRecipe({
  name: ${code(name, '')},
  config: {
${settings.join('')}    // Your features, besides Braise's. Each is an SQL aggregate over one entity's events up to the cut-off, ${AS_OF}.
    'events.features': {
      // 'events in the last 14 days': ${code(example, '').replace(/[\p{Zl}\p{Zp}]/gu, ' ')},
    },
  },
  transformer: {
    // Clean the events here, or add columns to them: Braise makes features of those too. What it makes of an event
    // must not depend on later ones.
    transform: (config, data) => data,
  },
});
`;
}

export async function draftRecipe({ name, config, written, table }: DraftRequest): Promise<Draft> {
  const task = requireEventsTask(config);
  const parsers = await findParsers(table, [task.entity, task.time]);
  await readLabel(task, await inOrder(table, { ...task, isDaily: true, parsers }), 'DATE');
  return { source: eventsSource(name, written, task), warnings: [], notes: [] };
}
