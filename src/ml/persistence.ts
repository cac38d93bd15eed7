import { BraiseError } from '../base/errors.js';
import * as builtInStages from './built-in-stages.js';
import { ForecastModel } from './forecasting/forecast-model.js';
import { PipelineModel } from './pipeline.js';
import type { StageClass, Transformer } from './stage.js';

export interface SavedStage {
  type: string;
  /** The class is the recipe's own, which may share its name with a built-in one. */
  custom?: boolean;
  uid: string;
  params: object;
}

/** A forecast is made by its own workflow and never by a user's pipeline, so it is not among the exported stages. */
const builtIn: Record<string, StageClass | undefined> = { ...builtInStages, ForecastModel };

export const isBuiltIn = ({ constructor }: object): boolean => builtIn[constructor.name] === constructor;

export function saveStages(model: PipelineModel, customStages: readonly StageClass[] = []): SavedStage[] {
  return model.stages.map(({ constructor, uid, params }) => {
    const type = constructor.name;
    if (builtIn[type] === constructor) return { type, uid, params };
    if (customStages.includes(constructor as StageClass)) return { type, custom: true, uid, params };
    throw unlisted(type);
  });
}

export function loadStages(saved: SavedStage[], customStages: readonly StageClass[] = []): PipelineModel {
  const stages = saved.map(({ type, custom, uid, params }) => {
    const Stage = custom ? customStages.find((candidate) => candidate.name === type) : builtIn[type];
    if (Stage) return new Stage({ ...params, uid } as never) as Transformer;
    throw custom ? unlisted(type) : new BraiseError(`The model uses ${type}, which this Braise lacks. Upgrade Braise.`);
  });
  return new PipelineModel(stages);
}

function unlisted(type: string): BraiseError {
  return new BraiseError(
    `The model holds a ${type}, which Braise must be able to load again. List it in the recipe: customStages: [${type}].`,
  );
}
