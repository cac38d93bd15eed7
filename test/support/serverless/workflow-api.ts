// Stands in for @temporalio/workflow: each activity is a plain call. There is no history, signal, timer or cancellation.
import { AsyncLocalStorage } from 'node:async_hooks';

export { ActivityFailure, ApplicationFailure, TemporalFailure } from '@temporalio/common';

export { randomUUID as uuid4 } from 'node:crypto';

export const currentRun = new AsyncLocalStorage();

export const workflowInfo = () => currentRun.getStore().info;
export const scheduleActivity = (name, [input]) => currentRun.getStore().call(name, input);
export const executeChild = (type, options) => currentRun.getStore().child(type, options);
export const defineSignal = (name) => name;
export const setHandler = () => undefined;
export const upsertSearchAttributes = () => undefined;
export const upsertMemo = () => undefined;
export const setCurrentDetails = () => undefined;
export const isCancellation = () => false;
export const patched = () => true;
/** Nobody answers, so the time runs out. */
export const condition = async (holds) => holds();

export function makeContinueAsNewFunc() {
  throw new Error('Continuing as new needs the real server.');
}

export class CancellationScope {
  static nonCancellable = (work) => work();
  run = (work) => work();
  cancel = () => undefined;
}
