// Loaded into each command. It logs the activities that the command's worker runs, and kills inside those that are aimed at.
import { AsyncLocalStorage } from 'node:async_hooks';
import { appendFileSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { processesOf, signal } from '../../test/support/project.js';

const folder = process.env.BRAISE_TEST_PROJECT;
const log = (entry) => appendFileSync(join(folder, 'probe.log'), `${JSON.stringify({ at: Date.now(), ...entry })}\n`);

function readAim(file) {
  try {
    return JSON.parse(readFileSync(file, 'utf8'));
  } catch {
    return undefined;
  }
}

function kill(target, step) {
  const victims = processesOf(folder).filter(({ role }) => target === 'all' || role === target);
  if (victims.length === 0) return kill('command', step);
  log({ hit: target, ...step });
  // This process must outlive the others.
  for (const { pid } of victims.sort((a, b) => (a.pid === process.pid) - (b.pid === process.pid))) signal(pid);
}

/** The SDK runs each activity through the storage that it finds under this symbol. */
class Probe extends AsyncLocalStorage {
  run(context, work) {
    const step = { task: process.argv[2], stage: context.info.activityType, id: context.info.activityId };
    const file = join(folder, 'aims', `${step.task}-${step.stage}-${step.id}`);
    let aim = readAim(file);
    const fire = (isDone) => {
      if (!aim) return;
      // Work that is done, but that the server has not heard of, is no longer in a child.
      const target = isDone && aim.target === 'child' ? 'command' : aim.target;
      aim = undefined;
      rmSync(file, { force: true });
      kill(target, { ...step, isDone });
    };
    const began = performance.now();
    log({ began: true, ...step });
    if (aim) setTimeout(fire, aim.delayMs, false);
    return super.run(context, work).then((result) => {
      log({ ms: performance.now() - began, ...step });
      fire(true);
      return result;
    });
  }
}

if (process.argv[1]?.endsWith('bin/braise.js'))
  globalThis[Symbol.for('__temporal_activity_context_storage__')] = new Probe();
