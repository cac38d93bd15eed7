import { parentPort, workerData } from 'node:worker_threads';
import type { Forest } from './forest.js';
import { compileForest } from './predictor.js';
import { takePieces, type SharedBatch } from './shared-prediction.js';

const predict = compileForest(workerData as Forest)!;
parentPort!.on('message', (batch: SharedBatch) => takePieces(batch, predict));
