import { parentPort } from 'node:worker_threads';
import { matchBucket, sortPiece, type NumberingJob } from './key-numbers.js';
import { help, type Order } from './key-team.js';
import { hashPiece, type HashingJob } from './stored-keys.js';

parentPort!.on('message', ({ job, states }: Order<HashingJob | NumberingJob>) => {
  if (job.kind === 'hash') help({ job, states }, hashPiece);
  else help({ job, states }, job.kind === 'sort' ? sortPiece : matchBucket);
});
