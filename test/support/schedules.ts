import { until } from './project.js';

/** It does not fire while a test runs. */
export const RARELY = ['--cron', '0 2 29 2 *'];

/** Triggers a schedule, and gives its run's result. */
export async function tick(project, id) {
  const { workflowId } = await project.ok('schedule', 'trigger', id);
  return (await project.run('runs', 'watch', workflowId, '--json')).json;
}

export async function statusOf(project) {
  const { code, json } = await project.run('status', '--json');
  return { code, ...json, events: json.attention.map(({ event }) => event) };
}

export const untilStatus = (project, holds) => until(async () => holds(await statusOf(project)));
