// A worker in a process of its own, for a program whose Temporal runtime and signal handlers are not ours to touch.
import { Home } from '../src/base/home.js';
import { KnownRecipes } from '../src/registry/known-recipes.js';
import { nativeConnector } from './engine.js';
import { Host } from './host.js';
import type { SpareWorkerOrder } from './spare-workers.js';

const { root, storeLocation, cluster, taskQueue } = JSON.parse(process.argv[2]) as SpareWorkerOrder;
const host = new Host(new Home(root, storeLocation), cluster, () => undefined, { connector: nativeConnector() });
const workflowIds = new Set<string>();
process.on('message', (workflowId: string) => workflowIds.add(workflowId));
const parentLeft = new Promise((resolve) => (process.connected ? process.once('disconnect', resolve) : resolve(null)));
try {
  const known = new KnownRecipes(host.home);
  await host.serve(taskQueue, {
    isOwn: (workflowId) => workflowIds.has(workflowId),
    recipeFile: (run) => known.fileOf(run),
  });
  await Promise.race([parentLeft, host.failure]);
} finally {
  await host.close();
}
// The SDK's open polls would keep the process alive.
process.exit(0);
