import { CLASSES, NOISE_MINUTES } from './world.js';

const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;
const surprise = (probability) => -Math.log(Math.max(probability, 1e-15));

/** RMSE and log loss as expected over all labels that the rows could get, so that no luck of the labels is in them. */
const ERRORS = {
  regression: (scored, truth) =>
    Math.sqrt(mean(scored.map(({ prediction }, at) => ((prediction ?? NaN) - truth[at]) ** 2)) + NOISE_MINUTES ** 2),
  classification: (scored, truth) =>
    mean(
      scored.map(
        (row, at) =>
          truth[at] * surprise(row[`probability_${CLASSES.positive}`]) +
          (1 - truth[at]) * surprise(row[`probability_${CLASSES.negative}`]),
      ),
    ),
};

/** Infinite for a model that cannot score clean rows, or that does not know their classes. */
export async function trueError(model, task, { rows, truth }) {
  const scored = await model.predict(rows).catch(() => undefined);
  const error = scored ? ERRORS[task](scored, truth) : NaN;
  return Number.isNaN(error) ? Infinity : error;
}
