// A process that scores with one version of a model. Whatever the recipe's code does to it, the server goes on.
import { BraiseError, messageOf } from '../../src/base/errors.js';
import { Home } from '../../src/base/home.js';
import { shareCores } from '../../src/base/machine.js';
import { dieWithParent } from '../../src/base/orphans.js';
import { redact, redactStream } from '../../src/base/secrets.js';
import { shorten } from '../../src/base/text.js';
import { keepCredentialsSecret } from '../../src/connectors/schemes.js';
import { openScorer } from '../../src/serving/open-scorer.js';
import type { Scorer } from '../../src/serving/scorer.js';
import { openStore } from '../../src/store/open-store.js';
import type { Job, Reply } from './scoring-messages.js';
import { takeChannel } from './to-server.js';

const toServer = takeChannel();

dieWithParent(process.ppid, 500);
// A service manager may signal all of a server's processes, and open requests must still finish.
process.on('SIGTERM', () => undefined);
process.on('disconnect', () => process.exit());
keepCredentialsSecret();
redactStream(process.stdout);
redactStream(process.stderr);
shareCores(true);

let scorer: Scorer;

async function run({ kind, input }: Job): Promise<unknown> {
  if (kind === 'scoreTogether') return scorer.scoreTogether(input);
  if (kind === 'score') return scorer.score(input);
  if (kind === 'describe') return scorer.describe();
  const home = new Home(input.home, input.store);
  scorer = await openScorer(home, openStore(home), input.version, input.scratch);
  return null;
}

process.on('message', (job: Job) => {
  void run(job)
    .then(
      (output): Reply => ({ output }),
      (error): Reply => ({ error: shorten(redact(messageOf(error)), 2000), isMisfit: error instanceof BraiseError }),
    )
    .then((reply) => toServer(reply));
});
