import { workerData } from 'node:worker_threads';
import { helpWith } from '../../data/thread-pool.js';
import type { Forest } from './forest.js';
import { compileForest } from './predictor.js';
import { predictPiece, type SharedBatch } from './shared-prediction.js';

const predict = compileForest(workerData as Forest);
if (predict) helpWith((batch: SharedBatch, piece) => predictPiece(batch, piece, predict));
