import { BraiseError } from '../base/errors.js';
import { didYouMean, listNames } from '../base/text.js';
import type { PipelineStage } from './stage.js';

/** Overrides of stage parameters, applied at fit and at transform. */
export class ParamMap {
  private readonly entries: { stage: PipelineStage | string; name: string; value: unknown }[] = [];

  /** Names the stage by the object itself, or by its `uid`. */
  put<Params extends object, Name extends keyof Params & string>(
    stage: PipelineStage<Params>,
    name: Name,
    value: Params[Name],
  ): this;
  /**
   * Names the stage by its `uid`, which by default is its class's name. An unknown one throws when the map is applied.
   */
  put(uid: string, name: string, value: unknown): this;
  put(stage: PipelineStage | string, name: string, value: unknown): this {
    this.entries.push({ stage, name, value });
    return this;
  }

  /** @internal */
  get isEmpty(): boolean {
    return this.entries.length === 0;
  }

  /** @internal The same overrides, with each stage object replaced by the uid that `uidOf` knows it by. */
  byUid(uidOf: (stage: PipelineStage) => string): ParamMap {
    const map = new ParamMap();
    for (const { stage, name, value } of this.entries)
      map.put(typeof stage === 'string' ? stage : uidOf(stage), name, value);
    return map;
  }

  /** @internal With `fitted`, parameters that only mattered to fitting are passed over. */
  applyTo<Stage extends PipelineStage>(stages: readonly Stage[], fitted: boolean): Stage[] {
    const uids = stages.map((stage) => stage.uid);
    const changes = new Map<string, Record<string, unknown>>();
    for (const { stage, name, value } of this.entries) {
      const uid = typeof stage === 'string' ? stage : stage.uid;
      if (!uids.includes(uid)) {
        throw new BraiseError(
          `The ParamMap names the stage "${uid}", which the pipeline lacks.${didYouMean(uid, uids)} Its stages are ${listNames(uids)}.`,
        );
      }
      if (!fitted || name in stages[uids.indexOf(uid)].params) changes.set(uid, { ...changes.get(uid), [name]: value });
    }
    return stages.map((stage) => {
      const changed = changes.get(stage.uid);
      return changed ? stage.copy(changed) : stage;
    });
  }
}
