import { namesOf, type Field } from '../../src/data/field.js';
import { listen } from '../../src/ml/messages.js';
import { runTrial } from '../../src/model/trials.js';
import type { Search } from '../../src/recipe/search.js';
import type { StageBody } from '../stage-body.js';

/** Fits one choice on one fold. */
export const trial: StageBody<'trial'> = (context, input) =>
  context.cached([context.code], async () => {
    const { store, session } = context;
    // The train stage tells of whatever holds for the winner.
    listen(session, { warning: () => undefined });
    const loadedColumns = namesOf(await store.getValue<Field[]>(input.schema));
    const search = await store.getValue<Search>(input.search);
    const data = (await context.open(input.data)).withProvenance({ loadedColumns });
    const result = await runTrial(context, data, search, input);
    const read = new Set(context.configRead.map(([key]) => key));
    const unread = Object.keys(search.choices[input.choice].config).filter((key) => !read.has(key));
    return { result: await store.putValue({ ...result, unread }, 'the trial'), rows: input.data.rows };
  });
