import { matchBucket, sortPiece, type NumberingJob } from './key-numbers.js';
import { hashPiece, type HashingJob } from './stored-keys.js';
import { helpWith } from './thread-pool.js';

helpWith((job: HashingJob | NumberingJob, piece) => {
  if (job.kind === 'hash') hashPiece(job, piece);
  else if (job.kind === 'sort') sortPiece(job, piece);
  else matchBucket(job, piece);
});
