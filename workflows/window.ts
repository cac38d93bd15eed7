import { CancellationScope } from '@temporalio/workflow';

/** Well above a worker's slots, so that no core waits on the server. */
const WINDOW = 64;

/** Runs `work` on each item, WINDOW at a time. The first failure cancels the rest. */
export async function inWindow(items: number[], work: (item: number) => Promise<void>): Promise<void> {
  const scope = new CancellationScope();
  const queue = items.values();
  const lane = async (): Promise<void> => {
    for (const item of queue) await work(item);
  };
  try {
    await scope.run(() => Promise.all(items.slice(0, WINDOW).map(lane)));
  } catch (error) {
    scope.cancel();
    throw error;
  }
}
