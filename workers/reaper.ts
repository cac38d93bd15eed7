// Runs when a process that used a home has died without cleaning up.
import { existsSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { Home } from '../src/base/home.js';
import { sweepScratch } from './presence.js';
import { stopServerIfUnused } from './server.js';

const home = new Home(process.argv[2]);
// The dead process's children need a moment to notice.
await sleep(200);
if (existsSync(home.root)) {
  await stopServerIfUnused(home);
  sweepScratch(home);
}
