import {
  DefaultLogger,
  NativeConnection,
  Runtime,
  type LogEntry,
  type NativeConnectionOptions,
} from '@temporalio/worker';
import { UsageError, messageOf } from '../src/base/errors.js';

/** What a command wants of the SDK's runtime, of which a process has one. */
export interface Telemetry {
  /** Where to serve Prometheus metrics, as `host:port`. */
  metrics?: string;
  /** Gets the SDK's own warnings and errors. */
  onLog?: (entry: LogEntry) => void;
}

let installed = false;

/** For Braise's own commands. In another program the runtime is that program's to set up. */
export function installRuntime({ metrics, onLog }: Telemetry = {}): void {
  if (installed) return;
  installed = true;
  const debug = Boolean(process.env.BRAISE_DEBUG);
  try {
    Runtime.install({
      // Failures reach the user through the run's result. The SDK's own account of them is for debugging.
      logger: new DefaultLogger(debug ? 'INFO' : 'WARN', onLog ?? (debug ? undefined : () => undefined)),
      telemetryOptions: {
        logging: onLog ? { filter: 'WARN', forward: {} } : { filter: debug ? 'WARN' : 'off', console: {} },
        metrics: metrics ? { prometheus: { bindAddress: metrics, countersTotalSuffix: true } } : undefined,
      },
      shutdownSignals: [],
      workerHeartbeatInterval: 0,
    });
  } catch (error) {
    if (!metrics) throw error;
    throw new UsageError(`Cannot serve metrics on ${metrics} (${messageOf(error)}). Give --metrics a free port.`);
  }
}

export function connectNatively(options: NativeConnectionOptions): Promise<NativeConnection> {
  return NativeConnection.connect(options);
}
