import { onTestFinished } from 'vitest';
import { loadModel } from '../../dist/index.js';
import { formatJson, parseJson } from '../../src/serving/json.js';

export const asLines = (rows) => `${rows.map(formatJson).join('\n')}\n`;

/** What `braise score` writes for these rows, given as a file of JSON lines. */
export async function batchScores(project, name, rows, request = {}) {
  project.write('given.jsonl', asLines(rows));
  await project.braise.ok('score', { recipe: name, data: 'given.jsonl', out: 'scored.jsonl', ...request });
  return project.lines('scored.jsonl').map(parseJson);
}

/** A model that lasts for the running test. */
export async function testModel(project, name, options = {}) {
  const model = await loadModel(name, { home: project.home, ...options });
  onTestFinished(() => model.close());
  return model;
}

/** Starts `braise serve` on a free port. `call` posts where it is given a body. */
export async function startServing(project, ...args) {
  const command = project.start('serve', '--port', 0, ...args);
  const [, url] = await Promise.race([
    command.says(/Listening on (\S+)/),
    command.done.then(({ stderr }) => Promise.reject(new Error(stderr))),
  ]);
  const call = async (path, body) => {
    const text = typeof body === 'object' ? formatJson(body) : body;
    const response = await fetch(url + path, { method: text === undefined ? 'GET' : 'POST', body: text });
    return { status: response.status, body: parseJson(await response.text()) };
  };
  return { command, url, call };
}
