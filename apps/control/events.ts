import type { ModelId } from '../../src/contracts/values.js';

/** What control has to tell while it works. Whoever calls it decides what to show. */
export type ControlEvent =
  | { type: 'started' | 'continued'; workflowId: string }
  | { type: 'superseded'; workflowId: string; reason: string }
  | { type: 'scoring'; model: ModelId }
  | { type: 'uploading'; path: string }
  | { type: 'run-unserved' }
  | { type: 'schedule-unserved'; isEmbedded: boolean }
  /** A `note` is the host's, about the server or a recipe that failed to load. */
  | { type: 'warning' | 'note'; message: string };

/** `braise` is how the user starts the command line. */
export function describeEvent(event: ControlEvent, braise = 'braise'): string {
  switch (event.type) {
    case 'started':
      return `Started ${event.workflowId}`;
    case 'continued':
      return `Continuing the interrupted run ${event.workflowId}`;
    case 'superseded':
      return `Ending the interrupted run ${event.workflowId}, because ${event.reason}.`;
    case 'scoring':
      return `Scoring with ${event.model.name}, version ${event.model.version}`;
    case 'uploading':
      return `Uploading ${event.path}`;
    case 'run-unserved':
      return `No worker is there to run it. It will wait until one is: start "${braise} dev".`;
    case 'schedule-unserved':
      return event.isEmbedded
        ? `Warning: No worker is there to run it. The embedded server stops with its last user, so keep "${braise} dev" running.`
        : `Warning: No worker is there to run it. Keep "${braise} worker RECIPE" running.`;
    case 'warning':
      return `Warning: ${event.message}`;
    case 'note':
      return event.message;
  }
}
