import { parentPort, workerData } from 'node:worker_threads';
import { serve, type Assignment } from './team.js';

serve(workerData as Assignment, () => parentPort?.postMessage('ready'));
