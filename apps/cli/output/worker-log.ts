import type { Telemetry } from '../../../workers/runtime.js';
import type { WorkerSetup } from '../../../workers/worker.js';
import { say, sayInJson } from './print.js';

export interface LogFlags {
  logFormat?: 'text' | 'json';
  metrics?: string;
}

function levelOf({ event, status }: { event: string; status?: string }): string {
  if (status === 'failed') return 'error';
  return event === 'warning' ? 'warn' : 'info';
}

/** As text, a worker tells how each run ended, its warnings, and what stages print. As JSON, it adds each stage and the SDK's warnings. */
export function workerLog({
  logFormat,
  metrics,
}: LogFlags): Pick<WorkerSetup, 'echo' | 'onEvent'> & { telemetry: Telemetry } {
  if (logFormat !== 'json') {
    return {
      telemetry: { metrics },
      echo: (text) => process.stderr.write(text),
      onEvent: ({ event, workflowId, message }) =>
        event !== 'stage' && say(`${workflowId} ${event === 'warning' ? 'Warning: ' : ''}${message}`),
    };
  }
  sayInJson();
  return {
    telemetry: {
      metrics,
      onLog: ({ level, message, meta }) =>
        say(message, { level: level.toLowerCase(), event: 'sdk', workflowId: meta?.workflowId as string | undefined }),
    },
    echo: (text, workflowId) => say(text.replace(/\n$/, ''), { event: 'output', workflowId }),
    onEvent: ({ message, ...fields }) => say(message, { ...fields, level: levelOf(fields) }),
  };
}
