// The one way from rows to a prediction, for every route.
import { messageOf } from '../../src/base/errors.js';
import { didYouMean, formatCount, shorten } from '../../src/base/text.js';
import type { ModelId } from '../../src/contracts/values.js';
import type { Row } from '../../src/data/dataframe.js';
import type { ModelVersion } from '../../src/registry/model-version.js';
import { checkChoices, checkRows, type ScoreRequest } from '../../src/serving/requests.js';
import type { Answer } from '../../src/serving/scoring.js';
import { kindOfVersion } from '../../src/kinds/list.js';
import { HttpError } from './http-error.js';
import { MAX_ROWS } from './limits.js';
import type { ServedModels } from './served-models.js';
import type { ServedVersion } from './served-version.js';

const QUERY_KEYS = ['version', 'explain', 'interval', 'top', 'asOf'];
const KEYS = ['rows', 'history', 'explain', 'interval', 'top', 'asOf'];

export interface Prediction extends Answer {
  model: ModelId;
}

/** A request that was answered. `scored` has fewer rows than `rows` if the transformer left some out. */
export interface Answered {
  version: ModelVersion;
  /** The request named that version, which was not the live one. */
  isShadow: boolean;
  rows: readonly Row[];
  scored: Row[];
}

export type Predict = (served: ServedVersion, request: ScoreRequest) => Promise<Prediction>;

/** A misspelt `version` would get the live one's answer. */
export function checkQuery(query: Row): Row {
  const unknown = Object.keys(query).find((key) => !QUERY_KEYS.includes(key));
  if (unknown === undefined) return query;
  const shown = shorten(unknown, 80);
  throw new HttpError(
    400,
    `The address has the unknown parameter "${shown}".${didYouMean(shown, QUERY_KEYS)} It takes ${QUERY_KEYS.join(', ')}.`,
  );
}

export function checkRowCount(count: number): void {
  if (count > MAX_ROWS)
    throw new HttpError(
      413,
      `The request has more rows than the limit of ${formatCount(MAX_ROWS)}. Send them in several.`,
    );
}

/** Takes an array of rows, or `{ rows, history, explain, interval, top, asOf }`. The last four may be in the `query` instead. */
export function requestIn(body: unknown, query: Row = {}): ScoreRequest {
  const given = (Array.isArray(body) ? { rows: body } : body) as Row | null;
  if (!Array.isArray(given?.rows)) throw new HttpError(400, 'The body must be an array of rows, or { "rows": [ … ] }.');
  const unknown = Object.keys(given).find((key) => !KEYS.includes(key));
  if (unknown !== undefined) {
    const shown = shorten(unknown, 80);
    throw new HttpError(
      400,
      `The body has the unknown key "${shown}".${didYouMean(shown, KEYS)} It takes ${KEYS.join(', ')}.`,
    );
  }
  const history = given.history ?? undefined;
  checkRowCount(given.rows.length + (Array.isArray(history) ? history.length : 0));
  try {
    return {
      ...checkChoices({
        explain: given.explain ?? query.explain,
        interval: given.interval ?? query.interval,
        top: given.top ?? query.top,
        asOf: given.asOf ?? query.asOf,
      }),
      rows: checkRows(given.rows, 'rows'),
      history: history === undefined ? undefined : checkRows(history, 'history'),
    };
  } catch (error) {
    throw new HttpError(422, messageOf(error));
  }
}

/** `onAnswered` hears of each request that got predictions. */
export function predictor(models: ServedModels, onAnswered: (answered: Answered) => void): Predict {
  return async (served, request) => {
    const { version } = served;
    const isShadow = models.isShadow(served);
    const asksNothing = request.rows.length === 0 && kindOfVersion(version).answersEachRow;
    const answer: Answer = asksNothing ? { rows: [] } : await served.score(request);
    // Recommendations have no outcomes to wait for, and would pass for drift among the predictions.
    if (!answer.recommends) onAnswered({ version, isShadow, rows: request.rows, scored: answer.rows });
    return { model: { name: version.name, version: version.version }, ...answer };
  };
}
