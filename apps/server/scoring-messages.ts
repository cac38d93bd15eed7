// What passes between the server and a process that scores.
import type { ModelVersion } from '../../src/registry/model-version.js';
import type { ModelInterface } from '../../src/serving/interface.js';
import type { ScoreRequest } from '../../src/serving/requests.js';
import type { Answer } from '../../src/serving/scoring.js';

/** Each kind of job: what it is given, and what it gives. */
export interface Jobs {
  open: [{ home: string; store: string; version: ModelVersion; scratch: string }, null];
  describe: [null, ModelInterface];
  score: [ScoreRequest, Answer];
  scoreTogether: [ScoreRequest[], (Answer | undefined)[]];
}

export type Job = { [Kind in keyof Jobs]: { kind: Kind; input: Jobs[Kind][0] } }[keyof Jobs];

/** `isMisfit` puts the fault in the request's rows, and not in the recipe's code. */
export type Reply = { output: unknown } | { error: string; isMisfit: boolean };
