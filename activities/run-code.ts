import { existsSync } from 'node:fs';
import { dirname } from 'node:path';
import * as z from 'zod';
import { BraiseError } from '../src/base/errors.js';
import { hashBytes } from '../src/base/hash.js';
import type { PinnedCode, Ref } from '../src/contracts/values.js';
import { RunLog, recordOf, workFolder } from '../src/registry/runs.js';
import type { Store } from '../src/store/store.js';
import type { RunJob } from './job.js';
import type { Workspace } from './workspace.js';

/** Where a bundle's packages and relative URLs start on this machine. */
export function localFolder({ recipeFile }: RunJob, pinnedFolder?: string): string {
  if (pinnedFolder && existsSync(pinnedFolder)) return pinnedFolder;
  return recipeFile && existsSync(dirname(recipeFile)) ? dirname(recipeFile) : process.cwd();
}

export function recordStart(store: Store, { run, workflowId, runId }: RunJob): Promise<void> {
  return new RunLog(store).begin(recordOf(run, { status: 'running', workflowId, runId, stages: [] }));
}

/**
 * The worker's present code for the run's recipe, or `fallback` where it has no file. The first activity to ask settles
 * it for the whole execution, so that a later edit cannot mix two versions.
 */
export async function pinPresentCode(
  workspace: Workspace,
  store: Store,
  job: RunJob,
  fallback: () => Promise<Ref | undefined>,
  prefersFallback = false,
): Promise<PinnedCode> {
  const key = `${workFolder(job.workflowId)}/code/${hashBytes(job.run.execution.id)}.json`;
  const read = (): Promise<PinnedCode | undefined> =>
    store.readDocument(key, z.object({ code: z.string(), folder: z.string() }));
  let pinned = await read();
  if (!pinned) {
    await recordStart(store, job);
    const { recipeFile } = job;
    const kept = recipeFile && existsSync(recipeFile) && !prefersFallback ? undefined : await fallback();
    if (kept) pinned = { code: kept, folder: localFolder(job) };
    else if (recipeFile) pinned = await workspace.pin(store, recipeFile);
    else
      throw new BraiseError(`This worker has no recipe named "${job.run.recipe}". Start it with that recipe's file.`);
    // If another activity has pinned first, its code counts.
    if (!(await store.createDocument(key, pinned))) pinned = (await read()) ?? pinned;
  }
  return { code: pinned.code, folder: localFolder(job, pinned.folder) };
}
